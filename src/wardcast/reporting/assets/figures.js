// Draws each figure's Vega-Lite specification at the width that the screen gives it.

const NARROW = 520;
const AXIS_ROOM = 64;

const readJson = (parent) => JSON.parse(parent.querySelector('script[type="application/json"]').textContent);

function fitted(spec, room) {
  const config = (spec.config ??= {});
  config.padding = { left: 1, right: 6, top: 6, bottom: 4 };
  if (room < NARROW) {
    config.axis = { ...config.axis, labelLimit: 0.38 * room, labelFontSize: 11 };
    config.legend = { ...config.legend, labelFontSize: 11, columnPadding: 8, gradientLength: 0.45 * room, columns: 2 };
  }
  if (spec.facet) {
    // Panels keep about their size, and as many stand in a row as fit.
    const ownAxes = spec.resolve?.scale?.y === "independent";
    const gap = (config.facet?.spacing ?? 20) + (ownAxes ? AXIS_ROOM : 4);
    const usable = room + gap - (spec.usermeta?.axisRoom ?? AXIS_ROOM) - 20;
    const rows = spec.datasets?.[spec.data.name] ?? [];
    const panels = new Set(rows.map((row) => row[spec.facet.field])).size || Infinity;
    const wanted = spec.spec.width ?? 250;
    spec.columns = Math.max(1, Math.min(panels, Math.floor(usable / (0.8 * wanted + gap))));
    spec.spec.width = Math.min(1.6 * wanted, Math.floor(usable / spec.columns - gap));
    if (spec.facet.header) spec.facet.header.labelLimit = spec.spec.width;
  } else if (spec.layer || spec.mark) {
    spec.width = Math.min(room, spec.usermeta?.widest ?? room);
    spec.autosize = { type: "fit-x", contains: "padding" };
  }
  return spec;
}

async function draw(plot, spec) {
  const room = plot.clientWidth;
  plot.dataset.width = room;
  plot.style.minHeight = `${plot.clientHeight}px`; // so that the page does not jump meanwhile
  plot.drawn?.finalize();
  plot.drawn = await vegaEmbed(plot, fitted(spec, room), { actions: false, renderer: "svg" });
  plot.style.minHeight = "";
}

// Drawings wait their turn, so that two never race for one figure.
let queue = Promise.resolve();
const enqueue = (task) => (queue = queue.then(task).catch(reportError));

function drawFigures() {
  delete document.body.dataset.ready;
  for (const figure of document.querySelectorAll("figure")) {
    enqueue(async () => {
      const plot = figure.querySelector(".plot");
      if (figure.hidden || Number(plot.dataset.width) === plot.clientWidth) return;
      await draw(plot, figure.makeSpec ? await figure.makeSpec() : readJson(figure));
      await new Promise((resume) => setTimeout(resume)); // lets the reader scroll and click
    });
  }
  const last = enqueue(() => last === queue && (document.body.dataset.ready = "true"));
}

let resizing;
addEventListener("resize", () => {
  clearTimeout(resizing);
  resizing = setTimeout(drawFigures, 200);
});

document.getElementById("horizon")?.addEventListener("change", ({ target }) => {
  // A version that is yet to be drawn takes the height of the one that it replaces, so that the page stays put.
  for (const shown of document.querySelectorAll("figure[data-view]:not([hidden])")) {
    const next = document.querySelector(`[data-name="${shown.dataset.name}"][data-view="${target.value}"] .plot`);
    if (next && !next.drawn) next.style.minHeight = `${shown.querySelector(".plot").clientHeight}px`;
  }
  for (const part of document.querySelectorAll("[data-view]")) part.hidden = part.dataset.view !== target.value;
  drawFigures();
});
