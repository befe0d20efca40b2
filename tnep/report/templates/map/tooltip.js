"use strict";
// The tooltip of a line or a bus. `state` is what the map shows.
const MAX_PARALLEL = 3; // a tooltip lists this many corridors between two buses
const mw = value => `${value.toLocaleString("en-US")} MW`;

function corridorText(line, { view, builtIn }) {
  const flow = view.flow[line], isLost = view.lostLine === line;
  const built = builtIn.filter(stage => stage.built[line])
    .map(stage => `${stage.built[line]} new${stages.length > 1 ? ` in ${stage.label}` : ""}`);
  const towards = flow ? ` towards ${buses.label[lines.ends[line][flow > 0 ? 1 : 0]]}` : "";
  const carries = `${mw(Math.abs(flow))}${towards}, ${(100 * view.loading[line]).toFixed(1)}% of the rating`;
  return [
    `Line ${lines.name[line]}`,
    [`Circuits: ${view.circuits[line]}`, ...built, ...(isLost ? ["one out of service"] : [])].join(", "),
    ...(view.circuits[line] > isLost ? [carries] : []),
  ].join("\n");
}

function corridorsText(members, state) {
  const { lostLine, loading } = state.view, more = members.length - MAX_PARALLEL;
  const ranked = [...members].sort((one, other) => (other === lostLine) - (one === lostLine) || loading[other] - loading[one]);
  const texts = ranked.slice(0, MAX_PARALLEL).map(line => corridorText(line, state));
  return [...texts, ...(more > 0 ? [`and ${more} more with lower loadings`] : [])].join("\n\n");
}

const linkText = ends => `DC link ${ends.map(bus => buses.name[bus]).join(" – ")}`;

function busText(bus, { view, shed, undeliverable }) {
  const capacity = view.capacity[bus] < 5e8 ? mw(view.capacity[bus]) : "no limit";
  return [
    `Bus ${buses.name[bus]}`,
    view.demand[bus] && `Demand: ${mw(view.demand[bus])}`,
    view.capacity[bus] && `Can generate: ${capacity}`,
    view.lostGenerator === bus && `Of that, generator ${view.lostGeneratorName} is out of service`,
    shed.has(bus) && `Sheds: ${shed.get(bus)} MW`,
    undeliverable.has(bus) && `Cannot deliver: ${undeliverable.get(bus)} MW`,
  ].filter(Boolean).join("\n");
}

// Leaflet's own tooltips are cut off at the map's edge. This one stays within its width.
function showTooltip(text, point) {
  const tooltip = byId("map-tooltip"), frame = byId("map"), GAP = 12;
  Object.assign(tooltip, { textContent: text, hidden: false });
  const { offsetWidth: width, offsetHeight: height } = tooltip;
  const left = Math.max(0, Math.min(point.x - width / 2, frame.offsetWidth - width));
  const isBelow = point.y < height + GAP && point.y < frame.offsetHeight / 2;
  const top = Math.min(isBelow ? point.y + GAP : point.y - GAP - height, frame.offsetHeight - height);
  Object.assign(tooltip.style, { left: `${left}px`, top: `${Math.max(0, top)}px` });
}

function hideTooltip() {
  byId("map-tooltip").hidden = true;
}
