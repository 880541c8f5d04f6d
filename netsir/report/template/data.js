// The numbers that page.py packed, and their formats.
const DATA = JSON.parse(document.getElementById("data").textContent);
const NAMES = DATA.nodes.names;
const DAY = 86400000;
const byId = (id) => document.getElementById(id);

// Each number is four characters of base64: the upper three bytes of a 32-bit float.
function unpack(text) {
  const bytes = atob(text);
  const bits = new Uint32Array(bytes.length / 3);
  for (let i = 0; i < bits.length; i++) {
    const byte = (offset) => bytes.charCodeAt(3 * i + offset);
    bits[i] = (byte(0) << 8) | (byte(1) << 16) | (byte(2) << 24);
  }
  return Array.from(new Float32Array(bits.buffer));
}

function unpackNode(text, node) {
  const size = text.length / NAMES.length;
  return unpack(text.slice(node * size, (node + 1) * size));
}

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));

const NODES = mapValues(DATA.nodes.columns, unpack);
const POLICIES = mapValues(DATA.policies, (columns) => mapValues(columns, unpack));

function formatter(options) {
  const format = new Intl.NumberFormat("en", options);
  return (value) => (Number.isFinite(value) ? format.format(value) : "–");
}
const decimals = (digits) => formatter({ minimumFractionDigits: digits, maximumFractionDigits: digits });
const [oneDecimal, twoDecimals, threeDecimals] = [1, 2, 3].map(decimals);
const people = formatter({ maximumSignificantDigits: 3, maximumFractionDigits: 0, roundingPriority: "lessPrecision" });
const percent = formatter({ style: "percent", maximumSignificantDigits: 2, maximumFractionDigits: 4, roundingPriority: "lessPrecision" });
const change = formatter({ style: "percent", signDisplay: "exceptZero" });
