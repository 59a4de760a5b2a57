// The explorer: unpacks one series (explorer.py has the layout) and draws one model's fans over it.

const DAY = 86400000;

const fansFigure = document.querySelector('figure[data-name="fans"]');
const explorer = readJson(fansFigure);
const control = Object.fromEntries(["series", "model", "stride", "scale"].map((id) => [id, document.getElementById(id)]));

const isoDate = (days) => new Date(days * DAY).toISOString().slice(0, 10);
const orNull = (number) => (Number.isNaN(number) ? null : number);

async function unpack(series) {
  const packed = Uint8Array.from(atob(series.numbers), (letter) => letter.charCodeAt(0));
  const inflating = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const shuffled = new Uint8Array(await new Response(inflating).arrayBuffer());
  const count = shuffled.length / 4;
  const bytes = shuffled.map((_, index) => shuffled[(index % 4) * count + (index >> 2)]);
  const numbers = new Float32Array(bytes.buffer);

  let used = 0;
  const take = (length) => numbers.subarray(used, (used += length));
  const columns = (names, length) => Object.fromEntries(names.map((name) => [name, take(length)]));
  return {
    tasks: columns(["origin", "date"], series.tasks),
    history: columns(explorer.history, series.steps),
    forecasts: explorer.models.map(() => columns([...explorer.edges, "fallback"], series.tasks)),
  };
}

function historyRows(history) {
  return Array.from(history.date, (day, step) => ({
    date: isoDate(day),
    observed: orNull(history.observed[step]),
    truth: history.truth ? orNull(history.truth[step]) : null,
  }));
}

// The rows of each origin's fan, opened from the observation there as in fans.py.
function fansOf({ tasks, history, forecasts }, model) {
  const fans = new Map();
  tasks.origin.forEach((day, task) => {
    const fallback = forecasts[model].fallback[task];
    if (Number.isNaN(fallback)) return;
    const colour = fallback ? explorer.standIn : explorer.models[model].colour;
    const row = { origin: isoDate(day), date: isoDate(tasks.date[task]), colour, ahead: true };
    for (const edge of explorer.edges) row[edge] = orNull(forecasts[model][edge][task]);
    if (!fans.has(day)) {
      const observed = orNull(history.observed[history.date.indexOf(day)] ?? NaN);
      const start = { ...row, date: row.origin, ahead: false };
      for (const edge of explorer.edges) start[edge] = row[edge] === null ? null : observed;
      fans.set(day, observed !== null && row.date > row.origin ? [start] : []);
    }
    fans.get(day).push(row);
  });
  return [...fans.values()];
}

// Offers to thin the origins, and does so at first where their fans would hide each other.
function offerStrides(readable) {
  const strides = [...new Set([1, 2, 4, readable, 2 * readable])].sort((a, b) => a - b);
  const kept = strides.includes(Number(control.stride.dataset.chosen)) ? control.stride.dataset.chosen : readable;
  control.stride.replaceChildren(...strides.map((stride) => new Option(stride > 1 ? `1 in ${stride}` : "All", stride)));
  control.stride.value = kept;
}

fansFigure.makeSpec = async () => {
  const series = explorer.series[control.series.value];
  const model = Number(control.model.value);
  const unpacked = await unpack(series);
  const fans = fansOf(unpacked, model);
  offerStrides(series.stride);
  const link = fans.length ? "on" : "has no scored forecast of";
  fansFigure.querySelector("h3").textContent = `${explorer.models[model].name} ${link} ${series.name}`;

  const spec = structuredClone(explorer.specs[control.scale.value]);
  const shown = fans.filter((_, index) => index % control.stride.value === 0);
  spec.datasets = { rows: [...historyRows(unpacked.history), ...shown.flat()] };
  spec.params[0].value = series.range;
  return spec;
};

explorer.series.forEach(({ name }, index) => control.series.add(new Option(name, index)));
explorer.models.forEach(({ name }, index) => control.model.add(new Option(name, index)));
control.series.value = explorer.first;
for (const select of Object.values(control)) {
  select.addEventListener("change", () => {
    select.dataset.chosen = select.value;
    enqueue(() => delete fansFigure.querySelector(".plot").dataset.width);
    drawFigures();
  });
}
