// The form works without this script. With it, a new plan replaces the old one in place, and new files are noticed.
"use strict";
const WATCH_EVERY_MS = 2000;
const SILENT_AFTER_MS = 20000;
const MOST_NAMED = 5;
const one = (selector, within = document) => within.querySelector(selector);
const isNarrow = () => !matchMedia("(min-width: 60rem)").matches;
const firstError = (within) => one("[aria-invalid], #form-error", within);
// What a page rests on: its address, the stamp and checksums of the files, and its main figures.
function basisOf(page) {
  const basis = JSON.parse(one("#basis", page).textContent);
  const settings = one("#run pre", page).textContent.split("\n").map((line) => line.split(" = "));
  return { ...basis, figures: [...(basis.figures ?? []), ...settings] };
}
let shown = basisOf(document);
let pending = null;
let edited = false;

function say(text) {
  one("#progress").textContent = text;
}

function notify(id, text) {
  const notice = one(id);
  notice.hidden = !text;
  if (text && one("span", notice).textContent !== text) one("span", notice).textContent = text;
}

function few(texts, between) {
  const more = texts.length - MOST_NAMED;
  return texts.slice(0, MOST_NAMED).join(between) + (more > 0 ? ` (and ${more} more)` : "");
}

function changedFiles(before, now) {
  const names = Object.keys({ ...before.files, ...now.files }).filter((name) => before.files[name] !== now.files[name]);
  return few(names, ", ");
}

function renewal(before, now) {
  const earlier = new Map(before.figures);
  const moved = now.figures.filter(([what, figure]) => earlier.has(what) && earlier.get(what) !== figure);
  const sentences = moved.map(([what, figure]) => `${what} went from ${earlier.get(what)} to ${figure}.`);
  const made = `${changedFiles(before, now)} changed, so this plan was made anew at ${new Date().toLocaleTimeString()}.`;
  return `${made} ${few(sentences, " ") || "The releases are as before."}`;
}

async function pageAt(query) {
  pending?.abort();
  const mine = (pending = new AbortController());
  document.body.classList.add("busy");
  say("Planning…");
  try {
    const response = await fetch(`./${query}`, { signal: mine.signal });
    const text = await response.text();
    if (response.ok) return new DOMParser().parseFromString(text, "text/html");
    say(`The desk could not answer (status ${response.status}). The plan shown is the one from before.`);
  } catch {
    if (!mine.signal.aborted) say("The desk does not answer. Is sohopy serve still running?");
  } finally {
    if (pending === mine) {
      pending = null;
      document.body.classList.remove("busy");
    }
  }
  return null;
}

function replaceForm(page) {
  const focused = document.activeElement.closest("#controls") && document.activeElement.id;
  const opened = all("#question details[open] > summary").map((summary) => summary.id);
  const { scrollTop } = one(".fields");
  one("#question").replaceWith(one("#question", page));
  for (const id of opened) document.getElementById(id)?.parentElement.setAttribute("open", "");
  one(".fields").scrollTop = scrollTop;
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

function replacePlan(page) {
  for (const chart of all(".chart[data-drawn]")) Plotly.purge(chart);
  const before = shown;
  [figures, shown] = [figuresOf(page), basisOf(page)];
  for (const part of ["title", "header", "main", "#downloads"]) one(part).replaceWith(one(part, page));
  one("#controls").hidden = false;
  if (before.stamp !== shown.stamp && before.address === shown.address) notify("#renewed", renewal(before, shown));
  drawAll();
}

function showError() {
  one("#what-if").open = true;
  firstError().focus({ preventScroll: true });
  one(".error").scrollIntoView({ block: "center" });
}

// After a fault in the form, the plan and the address stay as they were.
async function ask(query) {
  const page = await pageAt(query);
  if (!page) return;
  const refused = firstError(page) && basisOf(page).address;
  replaceForm(page);
  edited = Boolean(refused);
  if (refused) return showError();
  replacePlan(page);
  if (shown.address !== location.search) history.pushState(null, "", `./${shown.address}`);
  say("The plan is up to date.");
  if (isNarrow()) {
    one("#what-if").open = false;
    Object.assign(one(".answer"), { tabIndex: -1 }).focus({ preventScroll: true });
  }
  scrollTo(0, 0);
}

async function show(query) {
  const page = await pageAt(query);
  if (!page) return;
  const opening = shown.waiting;
  replaceForm(page);
  replacePlan(page);
  edited = false;
  if (opening) settleIn();
}

function settleIn() {
  history.replaceState(null, "", `./${shown.address}${location.hash}`);
  if (isNarrow()) one("#what-if").open = Boolean(firstError());
}

// Today's plan follows the files by itself. A what-if, or a form in use, waits for the operator.
async function look() {
  const asked = fetch(`api/files?stamp=${shown.stamp}`, { signal: AbortSignal.timeout(SILENT_AFTER_MS) });
  const desk = await asked.then((response) => response.json()).catch(() => null);
  if (desk?.stamp) notify("#stopped", "");
  else if (one("#stopped").hidden) notify("#stopped", new Date().toLocaleString());
  if (!desk?.stamp) return false;
  notify("#fault", desk.fault);
  if (pending) {
    if (desk.progress) shown.waiting ? (one(".answer").textContent = desk.progress) : say(desk.progress);
    return true;
  }
  const stale = desk.stamp !== shown.stamp;
  const writing = one("#note")?.value;
  if (shown.waiting || (stale && !shown.address && !edited && !writing)) show(location.search);
  else notify("#news", stale && changedFiles(shown, desk));
  return !stale;
}

async function watch() {
  await look();
  setTimeout(watch, WATCH_EVERY_MS);
}

// The file must hold the plan that is shown, so nothing is fetched once that plan is out of date.
async function download(link) {
  const current = await look();
  if (current) location.assign(link.href);
  else scrollTo(0, 0);
}

async function record(form) {
  if (edited) return (one("#recorded").textContent = "Nothing was recorded: the plan shown lacks your last changes. Plan again first.");
  const body = JSON.stringify({ address: one("#downloads").dataset.query, note: form.note.value });
  one("button", form).disabled = true;
  const posted = fetch("api/record", { method: "POST", headers: { "Content-Type": "application/json" }, body });
  const answer = await posted.then((response) => response.json()).catch(() => ({ detail: "The desk does not answer." }));
  if (answer.recorded) {
    form.reset();
    await show(location.search);
  }
  one("#recorded").textContent = answer.recorded ?? `Nothing was recorded. ${answer.detail}`;
  one("button", form).disabled = false;
}

addEventListener("submit", (event) => {
  event.preventDefault();
  if (event.target.id === "record") return record(event.target);
  const entries = new FormData(event.target);
  // A browser reports a day that does not exist as an empty field, which would mean the newest day.
  if (event.target.date.validity.badInput) entries.set("date", "?");
  ask(`?${new URLSearchParams([...entries].filter(([, value]) => value.trim()))}`);
});
addEventListener("click", (event) => {
  const link = event.target.closest("a[data-again], a[data-newest], a.skip, #downloads a");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  if (link.closest("#downloads")) return download(link);
  if (!link.matches(".skip")) return ask("again" in link.dataset ? shown.address : "");
  one("#what-if").open = true;
  one(".fields input").focus();
});
addEventListener("input", (event) => (edited ||= event.target.form?.id === "question"));
addEventListener("popstate", () => location.search !== shown.address && show(location.search));
shown.waiting ? show(location.search) : settleIn();
setTimeout(watch, shown.waiting ? 0 : WATCH_EVERY_MS);
