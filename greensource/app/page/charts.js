// The tiles and the charts. Names enter the page only as text nodes, never as markup.

import { change, number, written } from "./figures.js";

export const SERIES = { before: "As it stands", held: "Plans held", again: "Planned again" };
const STOCK_HEIGHT = 210;
const MARGIN = { left: 62, right: 12, top: 10, bottom: 36 };
const PIXELS_BETWEEN_TICKS = { across: 70, up: 40 };

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export function element(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function shape(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function estimateOf(outcome, measure) {
  const estimate = outcome?.figures[measure.metric];
  return estimate && estimate.mean !== null ? estimate : null;
}

/** One figure of the policy in view, with its interval and its change. `absent` says why it has none. */
export function tile(measure, series, outcome, before, absent) {
  const card = element("article", { class: `tile ${series}`, id: measure.metric }, element("h3", {}, measure.title));
  const estimate = estimateOf(outcome, measure);
  if (!estimate) {
    const why = outcome ? "Not kept for a single product." : absent;
    card.append(element("p", { class: "value" }, "–"), element("p", { class: "note" }, why));
    return card;
  }
  const text = written(estimate, measure);
  card.append(
    element("p", { class: "value", "data-mean": estimate.mean }, text.mean),
    element("p", { class: "interval note" }, text.interval),
  );
  const earlier = estimateOf(before, measure);
  if (earlier) {
    const { size, from, verdict } = change(estimate, earlier, measure);
    const origin = element("span", { class: "from" }, from ? ` from ${from}` : "");
    card.append(element("p", { class: `change ${verdict ?? ""}` }, element("b", {}, size), origin));
  }
  card.append(...measure.asides(outcome.figures).map((line) => element("p", { class: "aside note" }, line)));
  return card;
}

function intervalLine(series, estimate, measure, place) {
  const track = shape("svg", { "aria-hidden": true }, shape("line", { class: "axis", x1: 0, x2: "100%", y1: 7, y2: 7 }));
  if (estimate) {
    const ends = { x1: place(estimate.low ?? estimate.mean), x2: place(estimate.high ?? estimate.mean) };
    track.append(
      shape("line", { class: "whisker", ...ends, y1: 7, y2: 7 }),
      shape("circle", { class: "dot", cx: place(estimate.mean), cy: 7, r: 4 }),
    );
  }
  const figure = element("span", { class: "figure" }, estimate ? written(estimate, measure).short : "–");
  return element("div", { class: `line ${series}`, title: SERIES[series] }, track, figure);
}

/** Every policy on one measure, with a line for each series, all on one scale. */
export function comparison(measure, policies, inView, outcomesBySeries, choose) {
  const series = Object.entries(outcomesBySeries);
  const estimates = series.flatMap(([, outcomes]) => outcomes.map((outcome) => estimateOf(outcome, measure)));
  const ends = estimates.filter(Boolean).flatMap(({ mean, low, high }) => [low ?? mean, high ?? mean]);
  const least = Math.min(...ends);
  const span = Math.max(...ends) - least;
  const place = (value) => `${span > 0 ? 3 + (94 * (value - least)) / span : 50}%`;
  const groups = policies.map((policy, index) => {
    const breaks = series.at(-1)[1][index]?.breaks;
    const group = element(
      "div",
      { class: index === inView ? "policy in-view" : "policy" },
      element("span", { class: "name" }, policy),
      breaks ? element("span", { class: "breaks" }, `breaks a limit: ${breaks}`) : "",
      ...series.map(([name, outcomes]) => intervalLine(name, estimateOf(outcomes[index], measure), measure, place)),
    );
    group.addEventListener("click", () => choose(index));
    return group;
  });
  return element("div", {}, element("h3", {}, measure.title), ...groups);
}

function ticks(low, high, count, finest = 0) {
  const rough = Math.max((high - low) / count, finest);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((digit) => digit * power).find((each) => each >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

/** Stock at the end of each period. A row is [period, 5th percentile, median, 95th percentile]. */
export function stockChart(width, time, series, rows, rowsBefore, outage) {
  const values = [...rows.flatMap(([, low, , high]) => [low, high]), ...rowsBefore.map(([, , median]) => median)];
  const low = Math.min(0, ...values);
  const high = Math.max(0, ...values) || (low ? 0 : 1);
  const bottom = STOCK_HEIGHT - MARGIN.bottom;
  const right = width - MARGIN.right;
  const x = (period) => MARGIN.left + ((right - MARGIN.left) * period) / time.horizon;
  const y = (units) => bottom - ((bottom - MARGIN.top) * (units - low)) / (high - low);
  const points = (table, column) => table.map((row) => `${x(row[0])},${y(row[column])}`);
  const chart = shape("svg", { width, height: STOCK_HEIGHT, role: "img", "aria-label": "Stock in each period" });
  if (outage) {
    const start = x(outage.start);
    const end = x(Math.min(outage.start + outage.length, time.horizon));
    chart.append(
      shape("rect", { class: "outage", x: start, width: end - start, y: MARGIN.top, height: bottom - MARGIN.top }),
      shape("text", { x: start + 4, y: bottom - 4 }, "outage"),
    );
  }
  for (const units of ticks(low, high, (bottom - MARGIN.top) / PIXELS_BETWEEN_TICKS.up)) {
    chart.append(
      shape("line", { class: units ? "axis" : "zero", x1: MARGIN.left, x2: right, y1: y(units), y2: y(units) }),
      shape("text", { x: MARGIN.left - 6, y: y(units) + 4, "text-anchor": "end" }, number(units)),
    );
  }
  for (const period of ticks(0, time.horizon, width / PIXELS_BETWEEN_TICKS.across, 1)) {
    chart.append(shape("text", { x: x(period), y: bottom + 16, "text-anchor": "middle" }, number(period)));
  }
  const caption = `${time.unit}s from ${time.start ?? "the start"}`;
  chart.append(
    shape("text", { x: (MARGIN.left + right) / 2, y: STOCK_HEIGHT - 3, "text-anchor": "middle" }, caption),
    shape("polygon", { class: `band ${series}`, points: [...points(rows, 1), ...points(rows, 3).reverse()].join(" ") }),
    shape("polyline", { class: "median before", points: points(rowsBefore, 2).join(" ") }),
    shape("polyline", { class: `median ${series}`, points: points(rows, 2).join(" ") }),
  );
  // A single period draws no line.
  if (rows.length === 1) chart.append(shape("circle", { class: `dot ${series}`, cx: x(rows[0][0]), cy: y(rows[0][2]), r: 4 }));
  return chart;
}
