// The table of regions. Names are only ever set as text.
const PAGE = 25;
const state = { sort: 6, descending: true, shown: PAGE, chosen: 0 };
const policy = () => POLICIES[byId("policy").value];
const collator = new Intl.Collator("en", { numeric: true });
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const SEARCHABLE = NAMES.map(folded);
const speedUp = (i) => policy().extra_rate[i] / policy().baseline_rate[i];
const range = (i) => (Number.isFinite(NODES.rt_lo[i]) ? ` (${twoDecimals(NODES.rt_lo[i])}–${twoDecimals(NODES.rt_hi[i])})` : "");

const COLUMNS = [
  { title: "Region", value: (i) => NAMES[i], text: (name) => name },
  { title: "Infected", value: (i) => NODES.x[i], text: percent },
  { title: "rt", value: (i) => NODES.rt[i], text: twoDecimals, aside: range, worse: (rt) => rt > 1 },
  { title: "Trend", value: (i) => NODES.trend[i], text: change, worse: (trend) => trend >= 0.005 },
  { title: "Extra healing", value: speedUp, text: (more) => (more > 0 ? change(more) : "none") },
  {
    title: "Days infectious, now → target", value: (i) => policy().infectious_days_target[i],
    text: (days, i) => `${oneDecimal(policy().infectious_days_now[i])} → ${oneDecimal(days)}`,
  },
  { title: "More people to heal a day", value: (i) => policy().extra_people_per_day[i], text: people },
  { title: "Certified", value: (i) => policy().certified[i], text: (yes) => (yes ? "yes" : "no"), worse: (yes) => !yes },
];

function add(parent, tag, text = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  return element;
}

function matchingNodes() {
  const wanted = folded(byId("search").value.trim());
  const { value } = COLUMNS[state.sort];
  const sign = state.descending ? -1 : 1;
  const order = (a, b) => {
    if (typeof a === "string") return sign * collator.compare(a, b);
    return Number.isNaN(a) - Number.isNaN(b) || sign * (a - b) || 0;
  };
  const nodes = [...NAMES.keys()].filter((i) => SEARCHABLE[i].includes(wanted));
  return nodes.sort((i, j) => order(value(i), value(j)));
}

function showTable() {
  const nodes = matchingNodes();
  const body = byId("regions").tBodies[0];
  body.replaceChildren();
  for (const i of nodes.slice(0, state.shown)) {
    const row = add(body, "tr");
    row.classList.toggle("chosen", i === state.chosen);
    row.onclick = () => {
      choose(i);
      byId("detail").scrollIntoView({ behavior: "smooth" });
    };
    add(add(row, "th"), "button", NAMES[i]);
    for (const { value, text, aside, worse } of COLUMNS.slice(1)) {
      const cell = add(row, "td", text(value(i), i));
      cell.classList.toggle("worse", Boolean(worse?.(value(i))));
      if (aside) add(cell, "small", aside(i));
    }
  }
  [...byId("regions").tHead.rows[0].cells].forEach((cell, column) => {
    cell.ariaSort = column === state.sort ? (state.descending ? "descending" : "ascending") : null;
  });
  const shown = Math.min(state.shown, nodes.length);
  byId("count").textContent = `Showing ${shown.toLocaleString("en")} of ${nodes.length.toLocaleString("en")} regions under the policy “${byId("policy").value}”.`;
  byId("more").hidden = shown === nodes.length;
}

function advice(i) {
  const at = mapValues(policy(), (column) => column[i]);
  const infected = `About ${people(Math.max(NODES.x[i], 0) * NODES.population[i])} people are infected.`;
  const need = at.extra_rate > 0
    ? `The healing rate should rise from ${threeDecimals(at.baseline_rate)} to ${threeDecimals(at.healing_rate)}: ` +
      `cases infectious for ${oneDecimal(at.infectious_days_target)} days instead of ${oneDecimal(at.infectious_days_now)}, ` +
      `or about ${people(at.extra_people_per_day)} more people healed or isolated each day.`
    : "This policy asks for no extra healing here.";
  const assumed = NODES.gamma_assumed[i] ? "Today's healing rate is assumed, not measured." : "";
  return [infected, need, assumed, at.certified ? "" : "Decay is not certified."].join(" ");
}

async function choose(i) {
  state.chosen = i;
  byId("chosen").textContent = NAMES[i];
  byId("advice").textContent = advice(i);
  showTable();
  await drawCharts(i);
  byId("detail").dataset.drawn = i;
}

COLUMNS.forEach(({ title }, column) => {
  add(add(byId("regions").tHead.rows[0], "th"), "button", title).onclick = () => {
    state.descending = column === state.sort ? !state.descending : column > 0;
    state.sort = column;
    showTable();
  };
});
for (const name of Object.keys(POLICIES)) add(byId("policy"), "option", name);
byId("policy").onchange = byId("period").onchange = () => choose(state.chosen);
byId("search").oninput = showTable;
byId("more").onclick = () => {
  state.shown *= 4;
  showTable();
};
window.onbeforeprint = () => document.querySelectorAll("details").forEach((part) => (part.open = true));
choose(0);
