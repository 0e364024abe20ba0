// The estimate and its band against the calls made, from a study's events.
import { draw } from "./plots.js";

const REDRAW_MS = 400;

/** The band is lognormal, so that it stays above zero however rough the estimate is. */
function band({ pf, cov }) {
  const factor = Math.exp(1.96 * Math.sqrt(Math.log1p(cov ** 2)));
  return [pf / factor, Math.min(pf * factor, 1)];
}

function figure(points) {
  const banded = points.filter(({ cov }) => cov !== null);
  const edge = (side) => ({
    x: banded.map(({ calls }) => calls),
    y: banded.map((point) => band(point)[side]),
    mode: "lines",
    line: { width: 0 },
    hoverinfo: "skip",
  });
  const estimate = {
    x: points.map(({ calls }) => calls),
    y: points.map(({ pf }) => pf),
    mode: points.length > 40 ? "lines" : "lines+markers",
    line: { color: "@accent" },
    hovertemplate: "pf %{y:.3g} after %{x:,} calls<extra></extra>",
  };
  return {
    data: [edge(0), { ...edge(1), fill: "tonexty", fillcolor: "@accent-wash" }, estimate],
    layout: {
      height: 300,
      margin: { l: 10, r: 14, t: 6, b: 30 },
      showlegend: false,
      xaxis: { title: { text: "Calls" }, exponentformat: "SI" },
      yaxis: { title: { text: "pf" }, type: "log", tickformat: ".2~e", nticks: 5 },
    },
  };
}

export function plotConvergence(card, studyId, ended) {
  let points, source, timer;

  function redraw() {
    timer = null;
    card.hidden = !points.length;
    if (points.length) draw(card.querySelector(".plot"), figure(points));
  }

  function add({ data }) {
    const { progress } = JSON.parse(data);
    if (!(progress.pf > 0)) return;
    // A resumed study counts its calls from zero again.
    while (points.length && points.at(-1).calls >= progress.calls) points.pop();
    // Within a round the calls rise, but the estimate is still the old one.
    if (points.at(-1)?.pf !== progress.pf || points.at(-1).cov !== progress.cov) points.push(progress);
    timer ??= setTimeout(redraw, REDRAW_MS);
  }

  // A browser allows six connections to a host, so a tab in the background gives its own up.
  function followWhileVisible() {
    source?.close();
    if (document.hidden) return;
    points = [];
    source = new EventSource(`/api/v1/studies/${studyId}/events`);
    source.addEventListener("progress", add);
    source.addEventListener("error", () => ended && source.close());
  }

  document.addEventListener("visibilitychange", followWhileVisible);
  followWhileVisible();
}
