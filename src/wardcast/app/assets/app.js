// The page holds the file, and sends it with each request. Users' text comes back only inside escaped templates.

const $ = (selector, parent = document) => parent.querySelector(selector);
const all = (selector, parent = document) => [...parent.querySelectorAll(selector)];
const GONE = "Wardcast is no longer running. Start it again, and use the page that it opens.";

let file; // its name and bytes
let running; // the AbortController of the request under way
let reads = Promise.resolve();
let newestRead = 0;
const typed = new Map(); // what was set in the plan, which outlives each new form
const keyOf = (input) => JSON.stringify([input.name, input.dataset.site, input.type === "checkbox" && input.value]);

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
async function ask(settings) {
  const head = new TextEncoder().encode(`${JSON.stringify({ name: file.name, ...settings })}\n`);
  const body = new Uint8Array(head.length + file.bytes.length); // a browser may keep a large Blob on disk
  body.set(head);
  body.set(file.bytes, head.length);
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

async function open(picked) {
  const { mostBytes, tooLarge } = $("#file").dataset;
  const refuse = (reason) => ($("#file-error").textContent = `${picked.name} was not opened. ${reason}`);
  if (picked.size > Number(mostBytes)) return refuse(tooLarge);
  try {
    file = { name: picked.name, bytes: new Uint8Array(await picked.arrayBuffer()) };
  } catch {
    return refuse("It may be a folder, or in use by another program.");
  }
  if ($("#forms").inert) running.abort();
  $("#file-name").textContent = file.name;
  $("#forms").replaceChildren();
  typed.clear();
  read({});
}

// Reads wait their turn and only the newest is shown. Cancelling the others would cost a warm worker.
function read(reading) {
  const turn = ++newestRead;
  all("#forecast, #compare").forEach(clear);
  $("#plan")?.setAttribute("inert", "");
  reads = reads.then(async () => {
    if (turn !== newestRead) return;
    $("#file-error").textContent = "";
    say("Reading the file…");
    const { html, error, cancelled } = await ask({ job: "read", reading });
    if (turn !== newestRead) return;
    if (html) return showForms(html);
    say(cancelled ? "Cancelled." : "");
    $("#file-error").textContent = error ?? "Reading was cancelled. Choose a file to go on.";
    $("#file").focus();
  });
}

function showForms(html) {
  const focused = document.activeElement.closest("#reading [id]:not(#problem *)")?.id;
  const opened = all("details[open]").map((part) => part.id);
  $("#forms").innerHTML = html;
  for (const part of all("details")) part.open ||= opened.includes(part.id);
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
  const [job, result, turn] = [button.value, $(`#${button.value}`), newestRead];
  const settings = { job, reading: chosen(), ...planned() };
  clear(result);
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
  result.innerHTML = html;
  $("iframe", result).addEventListener("load", ({ target }) => target.contentWindow.postMessage(page, "*"), { once: true });
  for (const link of all("a[download]", result)) {
    link.href = URL.createObjectURL(new Blob([files[link.download]], { type: "application/octet-stream" }));
  }
  goTo($("h2", result));
}

function remember(input) {
  typed.set(keyOf(input), input.type === "checkbox" ? input.checked : input.value);
  for (const note of all(".stale")) note.hidden = false;
}

function pasteBeds(text) {
  const fold = (name) => name.trim().toLowerCase();
  const boxes = new Map(all("[data-site]").map((input) => [fold(input.dataset.site), input]));
  const rows = text.trim().split(/\r?\n/).map((line) => line.split("\t"));
  // 1.200 and 1,200 may be thousands or decimals, so they are left to be typed.
  const fits = ([name, beds = ""]) => boxes.has(fold(name)) && /^\d+(\.\d\d?)?$/.test(beds.trim());
  for (const [name, beds] of rows.filter(fits)) remember(Object.assign(boxes.get(fold(name)), { value: beds.trim() }));
  const others = rows.filter((row) => !fits(row)).length;
  const rest = others ? " The other rows have no known site, or no plain number such as 1200." : "";
  $("#pasted").textContent = `Filled in from ${rows.length - others} of ${rows.length} rows.${rest}`;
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
  }
});
$("#forms").addEventListener("invalid", ({ target }) => reveal(target), { capture: true });
$("#forms").addEventListener("paste", (event) => {
  const text = event.clipboardData.getData("text");
  if (!event.target.dataset.site || !text.includes("\t")) return;
  event.preventDefault();
  pasteBeds(text);
});
$("main").addEventListener("click", (event) => {
  const { dataset, hash } = event.target;
  if (dataset.change) {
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
