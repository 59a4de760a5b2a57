// The page holds the file, and sends it with each request. Users' text comes back only inside escaped templates.

const $ = (selector, parent = document) => parent.querySelector(selector);
const all = (selector, parent = document) => [...parent.querySelectorAll(selector)];
const GONE = "Wardcast is no longer running. Start it again, and use the page that it opens.";

let file; // its name and bytes
let running; // the AbortController of the request under way
let reads = Promise.resolve();
let newestRead = 0;
const typed = new Map(); // what was set in the plan, which outlives each new form
let applied = {}; // the reading choices that the forms show
let shown; // the forms' last HTML
let planFor; // the target and the sites that `typed` was set for
let savedSteps; // how far a settings file looks ahead, until the file's time step is known
const keyOf = (input) => JSON.stringify([input.name, input.dataset.site ?? null, input.type === "checkbox" && input.value]);

function say(text, share) {
  if ($("#status").textContent !== text) $("#status").textContent = text;
  if (share) $("progress").value = share;
  else $("progress").removeAttribute("value");
}

function setBusy(busy) {
  document.body.classList.toggle("busy", busy);
  $("progress").hidden = $("#cancel").hidden = !busy;
}

// Resolves to the last line of the answer: a result, an error, or that it was cancelled.
async function ask(settings, { name, bytes } = file) {
  const head = new TextEncoder().encode(`${JSON.stringify({ name, ...settings })}\n`);
  const body = new Uint8Array(head.length + bytes.length); // a browser may keep a large Blob on disk
  body.set(head);
  body.set(bytes, head.length);
  const { signal } = (running = new AbortController());
  setBusy(true);
  try {
    const response = await fetch("work", { method: "POST", body, signal });
    if (!response.ok) return { error: await response.text() };
    const chunks = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let [unfinished, answer] = ["", { error: GONE }];
    for (let chunk; !(chunk = await chunks.read()).done; ) {
      const lines = chunk.value.split("\n");
      lines[0] = unfinished + lines[0];
      unfinished = lines.pop();
      for (const message of lines.map((line) => JSON.parse(line))) {
        if (message.stage) say(`${message.stage}…`, message.share);
        else answer = message;
      }
    }
    return answer;
  } catch {
    return signal.aborted ? { cancelled: true } : { error: GONE };
  } finally {
    if (running.signal === signal) setBusy(false);
  }
}

function chosen() {
  const reading = {};
  for (const [option, value] of new FormData($("#reading"))) if (value) (reading[option] ??= []).push(value);
  return reading;
}

function planned() {
  const form = new FormData($("#plan"));
  const column = form.get("capacity_column") || null;
  const beds = form.get("beds") || null;
  const sites = all("[data-site]");
  const each = sites.map((input) => [input.dataset.site, input.value || beds]).filter(([, own]) => own !== null);
  const valueOf = (input) => (input.type === "checkbox" ? input.checked : input.value || null);
  return {
    ...Object.fromEntries(all("[data-setting]").map((input) => [input.name, valueOf(input)])),
    weeks: form.get("weeks"),
    indicators: form.getAll("indicators"),
    capacity_column: column,
    capacity: column ? null : sites.some((input) => input.value) ? Object.fromEntries(each) : beds,
  };
}

function clear(result) {
  for (const link of all("a[download]", result)) URL.revokeObjectURL(link.href);
  result.replaceChildren();
}

function refuse(text) {
  $("#file-error").textContent = text;
  $("#file-error").scrollIntoView({ block: "center" });
}

function markStale() {
  for (const note of all(".stale")) note.hidden = false;
}

async function open(picked) {
  const { mostBytes, tooLarge } = $("#file").dataset;
  const notOpened = (reason) => refuse(`${picked.name} was not opened. ${reason}${file ? ` ${file.name} is still open.` : ""}`);
  if (picked.size > Number(mostBytes)) return notOpened(tooLarge);
  let opened;
  try {
    opened = { name: picked.name, bytes: new Uint8Array(await picked.arrayBuffer()) };
  } catch {
    return notOpened("It may be a folder, or in use by another program.");
  }
  if ($("#forms").inert) running.abort();
  if (/\.toml$/i.test(picked.name)) return useSettings(opened);
  file = opened;
  shown = undefined;
  $("#file-name").textContent = file.name;
  $("#forms").replaceChildren();
  read(applied, "Your earlier choices were kept.");
}

async function useSettings(opened) {
  const { saved, error } = await ask({ job: "settings" }, opened);
  if (!saved) return refuse(error ?? "Cancelled.");
  const { capacity, indicators = [], steps, ...plan } = saved.plan;
  const set = (name, value, site = null, box = false) => typed.set(JSON.stringify([name, site, box]), value);
  typed.clear();
  for (const [name, value] of Object.entries(plan)) set(name, value, null, typeof value === "boolean" && "on");
  for (const name of indicators) set("indicators", true, null, name);
  if (typeof capacity === "object") for (const [site, beds] of Object.entries(capacity)) set("site", beds, site);
  else if (capacity !== undefined) set("beds", capacity);
  [applied, planFor, savedSteps] = [saved.reading, undefined, steps];
  const leftOut = saved.leftOut.length ? ` The page cannot use these of them: ${saved.leftOut.join(", ")}.` : "";
  if (file) return read(applied, `The saved settings are in use.${leftOut}`);
  $("#file-error").textContent = "";
  $("#file-name").textContent = `The settings are loaded. Now choose the file of data.${leftOut}`;
}

// Reads wait their turn and only the newest is shown. Cancelling the others would cost a warm worker.
// `kept` is said if choices from another file fit this one. If they do not, it is read without them.
function read(reading, kept) {
  const turn = ++newestRead;
  markStale();
  $("#plan")?.setAttribute("inert", "");
  reads = reads.then(async () => {
    if (turn !== newestRead) return;
    $("#file-error").textContent = "";
    say("Reading the file…");
    const { html, error, cancelled } = await ask({ job: "read", reading });
    if (turn !== newestRead) return;
    if (kept && !cancelled && Object.keys(reading).length && !html?.includes('<form id="plan"')) {
      typed.clear();
      read({}, "Your earlier choices do not fit this file, and were dropped."); // it waits for this turn to end
      return;
    }
    if (html) {
      const hadChoices = Object.keys(applied).length;
      [applied, shown] = [reading, html];
      showForms(html);
      if (kept && (hadChoices || typed.size)) Object.assign($("#kept"), { hidden: false }).firstChild.textContent = kept;
      return;
    }
    if (shown) showForms(shown);
    else [file, $("#file-name").textContent] = [undefined, "No file is open."];
    say(cancelled ? "Cancelled." : "");
    refuse(error ?? `Reading was cancelled. ${shown ? "The last choices still hold." : "Choose a file to go on."}`);
  });
  return reads;
}

// A capacity belongs to one measure of one hospital.
function forgetOtherCapacity() {
  const now = { target: $("#plan").dataset.target, sites: all("[data-site]").map((input) => input.dataset.site) };
  const isSame = planFor?.target === now.target && (!now.sites.length || now.sites.some((site) => planFor.sites.includes(site)));
  const capacities = [...typed.keys()].filter((key) => ["beds", "site", "capacity_column"].includes(JSON.parse(key)[0]));
  if (planFor && !isSame) {
    $("#capacity-cleared").hidden = !capacities.some((key) => typed.get(key));
    for (const key of capacities) typed.delete(key);
  }
  planFor = now;
}

function showForms(html) {
  const focused = document.activeElement.closest("#reading [id]:not(#problem *)")?.id;
  const opened = all("details[open]").map((part) => part.id);
  $("#forms").innerHTML = html;
  for (const part of all("details")) part.open ||= opened.includes(part.id);
  if ($("#plan")) forgetOtherCapacity();
  if ($("#plan") && savedSteps) {
    typed.set(keyOf($("#weeks")), String(Math.ceil((savedSteps * $("#plan").dataset.stepDays) / 7)));
    savedSteps = undefined;
  }
  for (const input of all("#plan [name]").filter((input) => typed.has(keyOf(input)))) {
    const value = typed.get(keyOf(input));
    if (input.type === "checkbox") input.checked = value;
    else if (!input.options || [...input.options].some((option) => option.value === value)) input.value = value;
  }
  showCapacity();
  say($("#problem")?.querySelector("p").textContent ?? `The file is read. Findings: ${all("#findings li").length}.`);
  if (focused && !$("#problem")) document.getElementById(focused)?.focus();
  if (!$("#forms").contains(document.activeElement)) goTo($("#understood"));
}

function goTo(heading) {
  heading.focus({ preventScroll: true });
  heading.scrollIntoView();
}

function reveal(part) {
  for (; part; part = part.parentElement) Object.assign(part, { hidden: false }, part.tagName === "DETAILS" && { open: true });
}

function showCapacity() {
  for (const part of all(".typed")) part.hidden = Boolean($("#capacity_column")?.value);
}

async function run(button) {
  const inOrder = (reading) => JSON.stringify(Object.entries(reading).sort());
  if (inOrder(chosen()) !== inOrder(applied)) {
    await read(chosen());
    if ($("#plan")) $("#plan-error").textContent = "The file was read again with what you typed. Check it above, and go on.";
    return;
  }
  const [job, result, turn] = [button.value, $(`#${button.value}`), newestRead];
  const settings = { job, reading: applied, ...planned() };
  $("#plan-error").textContent = "";
  $("#forms").inert = true;
  say("Starting…");
  const asked = ask(settings);
  $("#cancel").focus();
  const { html, page, files, error } = await asked;
  $("#forms").inert = false;
  if (turn !== newestRead) return;
  say(html ? "Ready." : "");
  if (!html) {
    $("#plan-error").textContent = error ?? "Cancelled. You can change the settings and start again.";
    button.focus();
    return $("#plan-error").scrollIntoView({ block: "nearest" });
  }
  clear(result);
  result.innerHTML = html;
  $("iframe", result).addEventListener("load", ({ target }) => target.contentWindow.postMessage(page, "*"), { once: true });
  for (const link of all("a[download]", result)) {
    const text = files[link.download];
    const content = link.download.endsWith(".xlsx") ? Uint8Array.from(atob(text), (byte) => byte.charCodeAt(0)) : text;
    link.href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  }
  goTo($("h2", result));
}

function remember(input) {
  typed.set(keyOf(input), input.type === "checkbox" ? input.checked : input.value);
  markStale();
}

// A number as a spreadsheet writes it, or undefined. 1.200 and 1,200 follow the file's decimal mark.
function numberIn(cell = "") {
  const [mark, text] = [$("#plan").dataset.decimal, cell.trim()];
  const groups = new RegExp(`^\\d{1,3}([${mark === "," ? "." : ","}\\s'’]\\d{3})+(\\${mark}\\d+)?$`);
  const plain = groups.test(text) ? text.replace(new RegExp(`[^\\d${mark}]`, "g"), "") : text;
  return /^\d+([.,]\d+)?$/.test(plain) ? String(Number(plain.replace(",", "."))) : undefined;
}

function pasteBeds(text, box) {
  const fold = (name) => name.normalize("NFD").replace(/\p{M}/gu, "").trim().replace(/\s+/g, " ").toLowerCase();
  const inputs = all("[data-site]");
  const boxOf = (cell) => inputs.find((input) => input.dataset.site === cell.trim()) ?? byName.get(fold(cell));
  const byName = new Map(inputs.map((input) => [fold(input.dataset.site), input]));
  const rows = text.replace(/[\r\n]+$/, "").split(/\r?\n/).map((line) => line.split("\t"));
  const header = rows.length > 1 && !rows[0].some((cell) => numberIn(cell) || boxOf(cell) || !cell) ? rows.shift() : [];
  const columns = [...Array(Math.max(...rows.map((row) => row.length))).keys()];
  const names = columns.length > 1 ? columns.find((at) => rows.some((row) => boxOf(row[at] ?? ""))) : undefined;
  const numeric = columns.filter((at) => at !== names && rows.some((row) => numberIn(row[at])));
  const titled = (words) => numeric.findLast((at) => words.test(fold(header[at] ?? "")));
  const beds = titled(/capa|kapa|open|total/) ?? titled(/^(?!.*(occup|ocup|beleg|free)).*(bed|bett|cama|lits|letti)/) ?? numeric.at(-1);
  const below = inputs.slice(inputs.indexOf(box)).filter((input) => !input.parentElement.hidden);
  const pairs = rows.map((row, at) => [columns.length > 1 ? boxOf(row[names] ?? "") : below[at], numberIn(row[beds])]);
  const filled = pairs.filter(([input, value]) => input && value);
  for (const [input, value] of filled) remember(Object.assign(input, { value }));
  const which = numeric.length > 1 ? `, with ${header[beds] ? `“${header[beds]}”` : "their last number"} as the capacity` : "";
  const rest = filled.length < rows.length ? " The other rows have no known site, or no number." : "";
  $("#pasted").textContent = `Filled in from ${filled.length} of ${rows.length} rows${which}.${rest}`;
}

$("#file").addEventListener("change", async ({ target }) => {
  if (target.files[0]) await open(target.files[0]);
  target.value = ""; // so that the same file can be chosen again, once it is mended
});
$("#example").addEventListener("click", async ({ target: { dataset } }) => {
  const response = await fetch(dataset.name).catch(() => null);
  if (response?.ok) open(new File([await response.arrayBuffer()], dataset.name));
  else $("#file-error").textContent = GONE;
});
$("#cancel").addEventListener("click", () => running.abort());

for (const name of ["dragover", "dragleave", "drop"]) {
  addEventListener(name, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", name === "dragover");
    if (name === "drop" && event.dataTransfer.files[0]) open(event.dataTransfer.files[0]);
  });
}

$("#forms").addEventListener("submit", (event) => {
  event.preventDefault();
  if (event.target.id === "plan") run(event.submitter);
  else read(chosen());
});
$("#forms").addEventListener("change", ({ target }) => {
  // A question waits for its button. So do typed values and the menu of rules, which arrow keys would each add.
  if (!target.matches("#reading :is(select, [type=checkbox]):not(#problem *, #option-where)")) return;
  read(target.name === "sheet" ? (target.value ? { sheet: [target.value] } : {}) : chosen());
});
$("#forms").addEventListener("input", ({ target }) => {
  if (target.id === "search") {
    const wanted = target.value.toLowerCase();
    for (const box of all("[data-site]")) box.parentElement.hidden = !box.dataset.site.toLowerCase().includes(wanted);
  } else if (target.form.id === "plan") {
    remember(target);
    showCapacity();
  } else markStale();
});
// Scrolling over a number that has the focus would change it.
$("#forms").addEventListener("wheel", ({ target }) => target.type === "number" && target.blur(), { passive: true });
$("#forms").addEventListener("invalid", ({ target }) => reveal(target), { capture: true });
$("#forms").addEventListener("paste", (event) => {
  const text = event.clipboardData.getData("text");
  const { target } = event;
  if (target.type !== "number" || target.form.id !== "plan") return;
  event.preventDefault();
  if (target.dataset.site) pasteBeds(text, target);
  else if (numberIn(text)) remember(Object.assign(target, { value: numberIn(text) }));
  else if ($("[data-site]")) {
    reveal($("[data-site]"));
    pasteBeds(text, $("[data-site]"));
  }
});
$("main").addEventListener("click", (event) => {
  const { dataset, hash } = event.target;
  if (event.target.id === "afresh") {
    typed.clear();
    read({});
  } else if (dataset.change) {
    const reading = chosen();
    for (const [option, value] of Object.entries(JSON.parse(dataset.change))) {
      reading[option] = [...(option === "where" ? (reading.where ?? []) : []), value];
    }
    read(reading);
  } else if (hash?.startsWith("#option-")) {
    event.preventDefault();
    reveal($(hash));
    $(hash).focus();
  }
});
