// Plotly in the page's theme. The report holds this file as it is, so it imports nothing.

const LIGHT = { accent: "#3556d8", second: "#f59e0b", failure: "#dc2626", muted: "#64748b", grid: "#e8ecf2", paper: "#ffffff" };
const DARK = { accent: "#8aa2ff", second: "#fbbf24", failure: "#f87171", muted: "#94a3b8", grid: "#292f3e", paper: "#161a24" };
const COLOUR_KEYS = ["color", "fillcolor"];
const drawn = new Map();

/** The theme's colours, told by how light the element's text is. Each has a see-through `-wash`. */
function palette(style) {
  const theme = Number(style.color.match(/[\d.]+/)[0]) > 128 ? DARK : LIGHT;
  const washes = Object.entries(theme).map(([name, hex]) => {
    const channels = hex.match(/\w\w/g).map((pair) => parseInt(pair, 16));
    return [`${name}-wash`, `rgba(${channels},0.13)`];
  });
  return { ...theme, ...Object.fromEntries(washes), ink: style.color };
}

function themedLayout(layout, colours, style) {
  const axis = (own = {}) => ({
    automargin: true,
    gridcolor: colours.grid,
    linecolor: colours.grid,
    zeroline: false,
    zerolinecolor: colours.muted,
    exponentformat: "power",
    minexponent: 5,
    ...own,
    title: { standoff: 10, ...(typeof own.title === "string" ? { text: own.title } : own.title) },
  });
  return {
    margin: { l: 10, r: 14, t: 30, b: 30 },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    colorway: [colours.accent, colours.second, colours.failure],
    font: { family: style.fontFamily, size: 12, color: colours.ink },
    hoverlabel: { bgcolor: colours.paper, bordercolor: colours.muted, font: { color: colours.ink } },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    // A drag must scroll the page on a touch screen.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    ...layout,
    xaxis: axis(layout.xaxis),
    yaxis: axis(layout.yaxis),
  };
}

/**
 * Draws or redraws Plotly's `{data, layout}`. A colour may be @accent, @second, @failure, @muted or @ink,
 * or a wash such as @accent-wash. Plotly reads tags in labels, so the caller escapes users' text.
 */
export function draw(element, figure) {
  const style = getComputedStyle(element);
  const colours = palette(style);
  const { data, layout = {} } = JSON.parse(JSON.stringify(figure), (key, value) =>
    COLOUR_KEYS.includes(key) && value[0] === "@" ? colours[value.slice(1)] : value,
  );
  drawn.set(element, figure);
  // A responsive plot takes its height from its element.
  if (layout.height) element.style.height = `${layout.height}px`;
  return Plotly.react(element, data, themedLayout(layout, colours, style), { displayModeBar: false, responsive: true });
}

/** Draws each figure that lists its views, and the view that its reader then picks. */
export function drawViews(root) {
  for (const figure of root.querySelectorAll("[data-views]")) {
    const views = JSON.parse(figure.dataset.views);
    const canvas = figure.querySelector(".finding-canvas");
    const select = figure.querySelector("select");
    const show = () => {
      const view = views[select?.selectedIndex ?? 0];
      figure.querySelector("figcaption").textContent = view.caption;
      canvas.setAttribute("aria-label", `Plot: ${view.label}`);
      draw(canvas, view.figure);
    };
    select?.addEventListener("change", show);
    show();
  }
}

matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
  for (const [element, figure] of drawn) if (element.isConnected) draw(element, figure);
});
