// The small plot of each variable's density. The server works out the curves.

const [WIDTH, HEIGHT] = [120, 28];

/** Asks only about the rows that have changed. */
export async function drawDensities(rows, fetchCurves) {
  const stale = rows.map((row) => [row, JSON.stringify(row.stated)]).filter(([row, now]) => row.drawn !== now);
  if (!stale.length) return;
  const curves = await fetchCurves(stale.map(([row]) => row.stated));
  stale.forEach(([row, asked], index) => {
    if (asked !== JSON.stringify(row.stated)) return;
    row.drawn = asked;
    draw(row.part("density"), curves[index]);
  });
}

function draw(figure, curve) {
  const ends = curve ? endLabels(curve.x[0], curve.x.at(-1)) : ["", ""];
  figure.querySelector("path").setAttribute("d", curve ? outline(curve) : "");
  figure.querySelectorAll("span").forEach((label, index) => (label.textContent = ends[index]));
  figure.title = curve ? `99.8% of the values lie between ${ends[0]} and ${ends[1]}` : "";
}

function outline({ x, y }) {
  const [low, span, peak] = [x[0], x.at(-1) - x[0], Math.max(...y)];
  const points = x.map((each, i) => [((each - low) / span) * WIDTH, HEIGHT - (y[i] / peak) * (HEIGHT - 2)]);
  return `M0,${HEIGHT}L${points.map((point) => point.map((each) => each.toFixed(1))).join("L")}L${WIDTH},${HEIGHT}`;
}

/** With enough digits to tell the ends apart. */
function endLabels(low, high) {
  const narrowness = Math.log10(Math.max(Math.abs(low), Math.abs(high)) / (high - low));
  const digits = Math.min(8, Math.max(3, 2 + Math.ceil(narrowness)));
  return [low, high].map((value) => {
    const rounded = Number(value.toPrecision(digits));
    const plain = rounded === 0 || (Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e6);
    return (plain ? String(rounded) : rounded.toExponential().replace("e+", "e")).replace(/^-/, "−");
  });
}
