// Which figures the page shows, and how it writes them.

const DIGITS_OF_HALF_WIDTH = 2;
const DIGITS_OF_EXACT_VALUE = 6;
const MOST_DECIMALS = 9;
// An interval narrower than this share of its value is rounding error: the value is exact.
const ROUNDING = 1e-9;

function decimalsFor(size, digits) {
  if (!size) return 0;
  return Math.min(MOST_DECIMALS, Math.max(0, digits - Math.floor(Math.log10(size)) - 1));
}

function fixed(value, decimals, fewest = decimals) {
  const options = { minimumFractionDigits: fewest, maximumFractionDigits: decimals };
  return value.toLocaleString("en-US", { ...options, signDisplay: "negative" });
}

export function number(value, digits = 4) {
  return fixed(value, decimalsFor(Math.abs(value), digits), 0);
}

/** An estimate's mean and interval as text, to as many decimals as the interval supports. */
export function written({ mean, low, high }, measure) {
  const scale = measure.isShare ? 100 : 1;
  const sign = measure.isShare ? "%" : "";
  const plain = number(scale * mean, DIGITS_OF_EXACT_VALUE) + sign;
  if (low === null) return { mean: `~${plain}`, interval: "too few runs for an interval", short: `~${plain}` };
  const halfWidth = Math.max(high - mean, mean - low);
  if (halfWidth <= ROUNDING * Math.abs(mean)) return { mean: plain, interval: "the same in every run", short: plain };
  const decimals = decimalsFor(scale * halfWidth, DIGITS_OF_HALF_WIDTH);
  const text = (value) => fixed(scale * value, decimals);
  return {
    mean: text(mean) + sign,
    interval: `${text(low)}${sign} to ${text(high)}${sign}`,
    short: `${text(mean)}${sign} ± ${text(halfWidth)}`,
  };
}

/** How an estimate differs from an earlier one. It is better or worse only if their intervals part. */
export function change(now, before, measure) {
  const difference = now.mean - before.mean;
  if (Math.abs(difference) <= ROUNDING * Math.abs(before.mean)) return { size: "No change" };
  const isClear = now.low !== null && before.low !== null && (now.low > before.high || now.high < before.low);
  const from = written(before, measure).mean;
  if (!isClear) return { size: "No clear change", from };
  let size = number(Math.abs(difference));
  if (measure.isShare) size = `${number(100 * Math.abs(difference), 2)} points`;
  else if (before.mean > 0) size = `${number((100 * Math.abs(difference)) / before.mean, 2)}%`;
  const verdict = difference > 0 === Boolean(measure.moreIsBetter) ? "better" : "worse";
  return { size: `${difference > 0 ? "▲" : "▼"} ${size}`, from, verdict };
}

/** Cost, service and emissions, by the metrics that a run of this scenario is judged on. */
export function measuresOf(scenario) {
  const { time, currency, emissionsUnit } = scenario;
  const isNet = time.ending === "continue";
  const titled = (name, unit) => {
    const parts = [unit, time.basis === "rate" ? `per ${time.unit}` : null].filter(Boolean);
    return parts.length ? `${name}, ${parts.join(" ")}` : name;
  };
  const aside = (figures, metric, words) => (figures[metric] ? [`${words} ${number(figures[metric].mean)}`] : []);
  let money = { metric: "cost", title: titled("Cost", currency), asides: () => [] };
  if (scenario.isNetwork) {
    const asides = (figures) => aside(figures, "cost", "Cost");
    money = { metric: "profit", title: titled("Profit", currency), moreIsBetter: true, asides };
  } else if (isNet) {
    const asides = (figures) => aside(figures, "cost", "Spent in the horizon");
    money = { metric: "net_cost", title: titled("Net cost", currency), asides };
  }
  const service = {
    metric: "fill_rate",
    title: "Fill rate",
    isShare: true,
    moreIsBetter: true,
    asides: (figures) => aside(figures, "units_short", "Units short"),
  };
  const emissions = {
    metric: isNet ? "net_emissions" : "emissions",
    title: titled(isNet ? "Net emissions" : "Emissions", emissionsUnit),
    asides: (figures) => [...(isNet ? aside(figures, "emissions", "Emitted in the horizon") : []), ...againstCap(figures)],
  };
  return [money, service, emissions];
}

function againstCap({ emissions, cap }) {
  if (!cap) return [];
  const excess = emissions.mean - cap.mean;
  return [`${number(Math.abs(excess))} ${excess > 0 ? "above" : "below"} the cap of ${number(cap.mean)}`];
}
