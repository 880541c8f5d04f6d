// The charts of one region, drawn by Vega-Lite. No name goes into a chart.
const [BLUE, RED, GREEN, GREY, AMBER] = ["#0072b2", "#d55e00", "#00795a", "#aab4bf", "#e69f00"];
const ERRORS_ONLY = 1;
const views = {};

const time = (field = "date") => ({
  field, type: "temporal", title: null, scale: { type: "utc" },
  axis: { tickCount: 5, grid: false, format: "%-d %b %Y", labelOverlap: true, labelSeparation: 8 },
});
const amount = (field, format, scale) =>
  ({ field, type: "quantitative", title: null, axis: { format, tickCount: 5 }, scale });
const tip = (field, title, format) => [
  { field: "date", type: "temporal", timeUnit: "utcyearmonthdate", title: "date" },
  { field, title, type: "quantitative", format },
];

function curve(name, color, format, scale = {}) {
  const band = {
    mark: { type: "area", color, opacity: 0.22, clip: true },
    encoding: { x: time(), y: amount(`${name}_lo`, format, scale), y2: { field: `${name}_hi` } },
  };
  const encoding = { x: time(), y: amount(name, format, scale) };
  const line = { mark: { type: "line", color, strokeWidth: 2, clip: true }, encoding };
  const hover = {
    mark: { type: "circle", opacity: 0, size: 150, clip: true },
    encoding: { ...encoding, tooltip: tip(name, "estimate", format.endsWith("%") ? ".3~%" : ",.3~r") },
  };
  return `${name}_lo` in DATA.series.columns ? [band, line, hover] : [line, hover];
}

function dailyRows(node) {
  const columns = mapValues(DATA.series.columns, (text) => unpackNode(text, node));
  const first = Date.parse(DATA.series.first);
  return unpackNode(DATA.series.reports, node).map((reports, day) => {
    const values = { reports, ...mapValues(columns, (column) => column[day]) };
    values.r = 1 - values.s - values.x;
    return { ...mapValues(values, (v) => (Number.isFinite(v) ? v : null)), date: first + day * DAY };
  });
}

function provisionalShade(node) {
  const count = DATA.series.provisional[node];
  const last = Date.parse(DATA.series.first) + (DATA.series.days - 1) * DAY;
  const shown = Math.min(count, DATA.series.days - 1, Number(byId("period").value) - 1);
  return {
    data: { values: count ? [{ date: last - shown * DAY, last }] : [] },
    mark: { type: "rect", color: AMBER, opacity: 0.18 },
    encoding: { x: time(), x2: { field: "last" } },
  };
}

function forecastLayers(node, rows) {
  const weeks = [];
  for (let end = rows.length; end >= 7 && weeks.length < 8; end -= 7) {
    const days = rows.slice(end - 7, end).filter((row) => row.reports !== null);
    const total = days.reduce((sum, row) => sum + row.reports, 0);
    if (days.length) weeks.push({ date: rows[end - 1].date, total });
  }
  const values = unpackNode(DATA.forecast.values, node);
  const data = {
    values: DATA.forecast.dates.map((date, week) => {
      const [q05, q25, total, q75, q95] = values.slice(5 * week);
      return { date: Date.parse(date), q05, q25, total, q75, q95 };
    }),
  };
  const band = (low, high) => ({
    data, mark: { type: "area", color: BLUE, opacity: 0.2 },
    encoding: { x: time(), y: amount(low, "~s"), y2: { field: high } },
  });
  const line = (data, color, title) => ({
    data, mark: { type: "line", color, point: { color } },
    encoding: { x: time(), y: amount("total", "~s"), tooltip: tip("total", title, ",.4~r") },
  });
  return [band("q05", "q95"), band("q25", "q75"), line({ values: weeks }, "#566270", "reported"), line(data, BLUE, "median")];
}

async function draw(id, rows, layer, height = 170) {
  const spec = {
    width: "container", height, data: { values: rows }, layer,
    config: { view: { stroke: null }, axis: { gridColor: "#edf0f3", labelFontSize: 11, labelColor: "#566270" } },
  };
  views[id]?.finalize();
  // Vega warns of a layer with no rows, which is normal for a region with no case.
  views[id] = await vegaEmbed(byId(id), spec, { actions: false, renderer: "svg", logLevel: ERRORS_ONLY });
}

async function drawCharts(node) {
  const all = dailyRows(node);
  const rows = all.slice(-Number(byId("period").value));
  const shade = provisionalShade(node);
  const bars = {
    transform: [{ calculate: `datum.date - ${0.45 * DAY}`, as: "from" }, { calculate: `datum.date + ${0.45 * DAY}`, as: "to" }],
    mark: { type: "rect", color: GREY },
    encoding: {
      x: time("from"), x2: { field: "to" }, y: amount("reports", ",~r"), y2: { datum: 0 },
      tooltip: tip("reports", "reported", ",.5~r"),
    },
  };
  const threshold = { data: { values: [{}] }, mark: { type: "rule", strokeDash: [4, 3] }, encoding: { y: { datum: 1 } } };
  const top = (name) => Math.max(1, ...rows.map((row) => row[name] ?? row.rt ?? 0));
  const drawn = [
    draw("chart-infections", rows, [shade, bars, ...curve("new_infections", RED, ",~r")], 220),
    draw("chart-rt", rows, [shade, threshold, ...curve("rt", BLUE, ".1f", { domain: [0, Math.min(1.1 * top("rt_hi"), 1.5 * top("rt"))] })]),
    draw("chart-x", rows, [shade, ...curve("x", RED, ".4~%")]),
    draw("chart-sr", rows, [shade, ...curve("s", BLUE, ".0%"), ...curve("r", GREEN, ".0%")]),
  ];
  if (DATA.forecast) drawn.push(draw("chart-forecast", [], forecastLayers(node, all)));
  else byId("chart-forecast").textContent = "This result has no forecast.";
  await Promise.all(drawn);
}
