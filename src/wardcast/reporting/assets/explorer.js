// The explorer: unpacks one series' rows (explorer.py has the layout) and draws those of one model.

const fansFigure = document.querySelector('figure[data-name="fans"]');
const explorer = readJson(fansFigure);
const control = Object.fromEntries(["series", "model", "stride", "scale"].map((id) => [id, document.getElementById(id)]));

async function unpack(series) {
  const packed = Uint8Array.from(atob(series.numbers), (letter) => letter.charCodeAt(0));
  const inflating = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const shuffled = new Uint8Array(await new Response(inflating).arrayBuffer());
  const count = shuffled.length / 4;
  const bytes = shuffled.map((_, index) => shuffled[(index % 4) * count + (index >> 2)]);
  const numbers = new Float32Array(bytes.buffer);

  const length = count / explorer.columns.length;
  const cell = (name, number) => (Number.isNaN(number) ? null : (explorer.labels[name]?.[number] ?? number));
  return Array.from({ length }, (_, row) =>
    Object.fromEntries(explorer.columns.map((name, column) => [name, cell(name, numbers[column * length + row])])),
  );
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
  const model = explorer.models[control.model.value];
  const rows = (await unpack(series)).filter((row) => (row.model ?? model) === model);
  offerStrides(series.stride);
  const link = rows.some((row) => row.origin) ? "on" : "has no scored forecast of";
  fansFigure.querySelector("h3").textContent = `${model} ${link} ${series.name}`;

  const spec = structuredClone(explorer.specs[control.scale.value]);
  spec.datasets = { rows: rows.filter((row) => row.nth % control.stride.value === 0) };
  spec.params[0].value = series.range;
  return spec;
};

explorer.series.forEach(({ name }, index) => control.series.add(new Option(name, index)));
explorer.models.forEach((name, index) => control.model.add(new Option(name, index)));
control.series.value = explorer.first;
for (const select of Object.values(control)) {
  select.addEventListener("change", () => {
    select.dataset.chosen = select.value;
    enqueue(() => delete fansFigure.querySelector(".plot").dataset.width);
    drawFigures();
  });
}
