// The controls, and the exchange with the server.

import { SERIES, comparison, element, stockChart, tile } from "./charts.js";
import { measuresOf, number } from "./figures.js";

// Beyond these digits a slider's value holds only the noise of arithmetic.
const DIGITS = 10;
const GONE = "greensource explore does not answer. Start it again, and reload this page.";
const byId = (id) => document.getElementById(id);

let scenario = null;
// The last answer, with the question that it answers.
let shown = null;
// The request in flight: how to abort it, and whether it has answered yet.
let request = null;
let isOutdated = false;

function slidersOf({ time, currency, emissionsUnit, items, suppliers }) {
  const periods = `${time.unit}s`;
  const ofSupplier = (field) => ({ field, label: "Of", all: "all suppliers", names: suppliers });
  const ofItem = { field: "demand_item", label: "For", all: scenario.isNetwork ? "all products" : "all items", names: items };
  const basis = time.basis === "rate" ? `per ${time.unit}` : "in all";
  return [
    { field: "demand", label: "Demand", unit: "% more", scope: ofItem },
    { field: "lead_time", label: "Lead times", unit: `${periods} longer`, scope: ofSupplier("lead_time_supplier") },
    { field: "outage", label: "Outage", unit: periods, scope: ofSupplier("outage_supplier") },
    { field: "outage_start", label: "Starts after", unit: periods, isMinor: true },
    { field: "carbon_price", label: "Carbon price", unit: currency ? `${currency}/${emissionsUnit ?? "unit"}` : "", isLevel: true },
    { field: "cap", label: "Cap", unit: `${emissionsUnit ?? ""} ${basis}`, isLevel: true },
  ];
}

/** The first option of a picker with `all` stands for no name. */
function offer(select, names, all) {
  select.replaceChildren(...(all ? [new Option(all, "")] : []), ...names.map((name) => new Option(name, name)));
}

function picked(id) {
  return byId(id)?.value || null;
}

function tidy(value) {
  return Number(Number(value).toPrecision(DIGITS));
}

function sliderControl({ field, label, unit, scope, isMinor }) {
  const { low, high, step, start, hint } = scenario.sliders[field];
  // Rounding must not put the last step beyond the end.
  const range = element("input", { type: "range", id: field, min: low, max: high + step / 1000, step, value: start });
  const box = element("input", { type: "number", id: `${field}-value`, step: "any", value: tidy(start), "aria-label": `${label}, ${unit}` });
  range.disabled = box.disabled = low === high;
  range.addEventListener("input", () => {
    box.value = Math.abs(range.value) < step / 2 ? 0 : tidy(range.value);
    ask();
  });
  box.addEventListener("change", () => {
    if (box.value !== "") range.value = box.value;
    ask();
  });
  const title = element("div", { class: "title" }, element("label", { for: field }, label), element("span", { class: "note" }, unit), box);
  const control = element("div", { class: isMinor ? "slider minor" : "slider", id: `${field}-control` }, title, range);
  if (scope && scope.names.length > 1) {
    const select = element("select", { id: scope.field });
    offer(select, scope.names, scope.all);
    select.addEventListener("change", ask);
    control.append(element("label", { class: "scope" }, scope.label, select));
  }
  if (hint) control.append(element("p", { class: "note" }, hint));
  return control;
}

function resetSliders() {
  byId("sliders").replaceChildren(...slidersOf(scenario).map(sliderControl));
}

/** What is typed goes to the server as it is, which says what is wrong with it. */
function valueOf(field) {
  const typed = byId(`${field}-value`).value;
  return typed === "" ? typed : Number(typed);
}

function isMoved(field) {
  return valueOf(field) !== tidy(scenario.sliders[field].start);
}

function question() {
  const whatIf = { world: picked("world") };
  for (const { field, scope, isLevel } of slidersOf(scenario)) {
    whatIf[field] = isLevel && !isMoved(field) ? null : valueOf(field);
    if (scope) whatIf[scope.field] = picked(scope.field);
  }
  return { what_if: whatIf, plan_again: byId("plan-again").checked, policy: picked("policy"), item: picked("item") };
}

async function post(address, body, signal) {
  const headers = { "Content-Type": "application/json" };
  const response = await fetch(address, { method: "POST", headers, body: JSON.stringify(body), signal }).catch(() => {
    throw new Error(GONE);
  });
  if (!response.ok) throw new Error((await response.json()).error);
  return response;
}

async function* messagesOf(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  while (true) {
    const { value, done } = await reader.read().catch(() => {
      throw new Error(GONE);
    });
    if (done) return;
    const lines = (unfinished + value).split("\n");
    unfinished = lines.pop();
    yield* lines.map((line) => JSON.parse(line));
  }
}

function showError(message) {
  byId("error").textContent = message;
  byId("error").hidden = !message;
}

/** `state` is "waiting", "working", "complete" or "failed". Figures fade unless they answer the controls. */
function showState(state, text, share) {
  document.body.dataset.state = state;
  document.body.classList.toggle("stale", state === "waiting" || state === "failed");
  byId("progress").hidden = state !== "working";
  if (share) byId("progress").value = share;
  else byId("progress").removeAttribute("value");
  if (text !== undefined) byId("doing").textContent = text;
}

function showControls() {
  for (const { field } of slidersOf(scenario)) byId(`${field}-control`).classList.toggle("moved", isMoved(field));
  byId("outage_start-control").hidden = !isMoved("outage");
  const again = byId("plan-again").checked;
  byId("plans-hint").textContent = again
    ? "The models are told of the changes. One that cannot plan for a change warns of it."
    : "The changes come as a surprise to the plans made before.";
  let hint = again ? "" : "Held plans order what they did before. For new orders, plan again.";
  if (scenario.isNetwork) hint = "A network has no order sheet.";
  byId("orders-hint").textContent = hint;
}

/** While a slider is dragged, one first answer is worked out at a time, and then the latest question is put. */
async function ask() {
  showControls();
  showState("waiting");
  if (request && !request.hasAnswered) {
    isOutdated = true;
    return;
  }
  request?.controller.abort();
  const own = { controller: new AbortController(), hasAnswered: false };
  request = own;
  isOutdated = false;
  try {
    await follow(own, question());
  } catch (error) {
    if (request === own && !isOutdated) {
      showError(error.message);
      showState("failed", "The figures are from before this change.");
    }
  }
  own.hasAnswered = true;
  if (request === own && isOutdated) ask();
}

async function follow(own, asked) {
  const started = performance.now();
  for await (const message of messagesOf(await post("answers", asked, own.controller.signal))) {
    if (request !== own) return;
    if (message.error) throw new Error(message.error);
    own.hasAnswered = true;
    if (message.series) {
      shown = { asked, answer: message };
      draw();
      showError(message.failures.join("\n"));
    }
    if (isOutdated) return;
    if (message.complete) {
      showState("complete", `Means of ${number(scenario.replications)} sampled futures, with 95% intervals.`);
    } else if (message.progress) {
      const seconds = Math.round((performance.now() - started) / 1000);
      showState("working", `${message.progress}, ${seconds} s.${firstLook()}`, message.share);
    }
  }
}

/** The series to show, of which the last is in view. With nothing changed they are all the same. */
function seriesShown({ isChanged, series }) {
  return isChanged ? series : { held: series.held };
}

function firstLook() {
  const outcome = Object.values(seriesShown(shown.answer)).at(-1)[byId("policy").selectedIndex];
  const isPartial = outcome && outcome.replications < scenario.replications;
  return isPartial ? ` So far from ${number(outcome.replications)} of ${number(scenario.replications)} futures.` : "";
}

function choosePolicy(index) {
  byId("policy").selectedIndex = index;
  ask();
}

function draw() {
  const { asked, answer } = shown;
  const series = seriesShown(answer);
  const inView = Object.keys(series).at(-1);
  const index = scenario.policies.indexOf(asked.policy);
  const outcome = series[inView][index];
  const before = series.before?.[index];
  const measures = measuresOf(scenario);
  let absent = inView === "again" ? "Planning again…" : "Simulating…";
  if (answer.complete) absent = "There is no figure.";
  byId("heading").textContent = answer.heading;
  byId("tiles").replaceChildren(...measures.map((measure) => tile(measure, inView, outcome, before, absent)));

  byId("comparison-heading").textContent = asked.item ? `All policies, for ${asked.item}` : "All policies";
  const keys = answer.isChanged ? Object.keys(series) : [];
  byId("legend").replaceChildren(...keys.map((name) => element("span", { class: `key ${name}` }, SERIES[name])));
  byId("comparison").replaceChildren(...measures.map((each) => comparison(each, scenario.policies, index, series, choosePolicy)));

  drawStock(asked, inView, outcome, before);
  const warnings = byId("warnings");
  const count = answer.warnings.length;
  warnings.hidden = !count;
  warnings.querySelector("summary").textContent = count === 1 ? "1 warning" : `${number(count)} warnings`;
  warnings.querySelector("ul").replaceChildren(...answer.warnings.map((text) => element("li", {}, text)));
}

function drawStock(asked, inView, outcome, before) {
  const { outage: length, outage_start: start } = asked.what_if;
  const subject = scenario.items.length > 1 ? "Stock of all items" : "Stock";
  byId("stock-heading").textContent = `${subject} under ${asked.policy}`;
  const earlier = before ? " The dashed line is the median as it stands." : "";
  byId("stock-note").textContent = `The median, and the range of 90% of futures. Below zero, customers wait.${earlier}`;
  const width = byId("stock").clientWidth;
  const outage = length ? { start, length } : null;
  const chart = outcome ? stockChart(width, scenario.time, inView, outcome.stock, before?.stock ?? [], outage) : "";
  byId("stock").replaceChildren(chart);
}

async function download(button, address) {
  const label = button.textContent;
  button.disabled = true;
  button.textContent = "Preparing…";
  try {
    const response = await post(address, question());
    const [, name] = response.headers.get("Content-Disposition").match(/filename="(.*)"/);
    const href = URL.createObjectURL(await response.blob());
    element("a", { href, download: name }).click();
  } catch (error) {
    showError(error.message);
  }
  button.disabled = false;
  button.textContent = label;
}

async function describe(world) {
  scenario = await (await post("description", { what_if: { world } })).json();
  resetSliders();
}

async function changeWorld() {
  showState("waiting");
  await describe(picked("world")).then(ask, (error) => showError(error.message));
}

async function begin() {
  await describe("base");
  document.title = `${scenario.name}: what if`;
  byId("name").textContent = scenario.name;
  byId("description").textContent = scenario.description;
  offer(byId("policy"), scenario.policies);
  offer(byId("item"), scenario.items, scenario.isNetwork ? "all products" : "all items");
  offer(byId("world"), scenario.worlds);
  byId("item-picker").hidden = scenario.items.length < 2;
  byId("world-picker").hidden = scenario.worlds.length < 2;
  byId("download-orders").disabled = scenario.isNetwork;
  for (const id of ["policy", "item", "plans"]) byId(id).addEventListener("change", ask);
  byId("world").addEventListener("change", changeWorld);
  byId("controls").addEventListener("submit", (event) => event.preventDefault());
  byId("download-scenario").addEventListener("click", ({ target }) => download(target, "scenario"));
  byId("download-orders").addEventListener("click", ({ target }) => download(target, "order-sheet"));
  byId("reset").addEventListener("click", () => {
    resetSliders();
    ask();
  });
  window.addEventListener("resize", () => shown && draw());
  await ask();
}

begin().catch((error) => showError(error.message));
