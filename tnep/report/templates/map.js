"use strict";
// Text from the user's file only ever goes into textContent.
const data = JSON.parse(document.getElementById("map-data").textContent);
const SHEDS = "#d7191c", MOST_LABELS = 150, TOP = 3; // new circuits are drawn above any loading
const at = bus => L.latLng(1000 * data.buses[bus].at[1], 1000 * data.buses[bus].at[0]);
const mw = value => `${value.toLocaleString("en-US")} MW`;
const sum = values => values.reduce((total, value) => total + value, 0);

function element(tag, text, style = {}) {
  const node = document.createElement(tag);
  node.textContent = text;
  Object.assign(node.style, style);
  return node;
}

const map = L.map("map", {
  crs: L.CRS.Simple, renderer: L.canvas({ tolerance: 4 }), attributionControl: false,
  minZoom: -5, maxZoom: 12, zoomSnap: 0, scrollWheelZoom: false,
});
// The wheel scrolls the page until the map has been clicked.
map.on("click", () => map.scrollWheelZoom.enable()).on("mouseout", () => map.scrollWheelZoom.disable());
map.fitBounds(L.latLngBounds(data.buses.map((_, bus) => at(bus))), { padding: [30, 30], maxZoom: 2 });
const network = L.layerGroup().addTo(map), labels = L.layerGroup().addTo(map);
let busMarkers = [], newLabels = [];

const pairs = new Map();
data.lines.forEach((line, number) => {
  const key = [...line.ends].sort().join();
  pairs.set(key, [...(pairs.get(key) ?? []), number]);
});

function shown() {
  const stage = document.getElementById("map-stage").selectedIndex;
  const side = document.querySelector("[name=side]:checked").value;
  return { view: data.stages[stage][side], stagesBuilt: side === "after" ? stage + 1 : 0 };
}

function colour(loading) {
  const steps = data.colours.length - 1;
  return data.colours[loading > data.full ? steps : Math.min(Math.floor(loading * steps), steps - 1)];
}

function lineText(number, { view, stagesBuilt }) {
  const line = data.lines[number], flow = view.flow[number];
  const built = line.built.slice(0, stagesBuilt).flatMap((count, stage) =>
    count ? [`${count} new${data.stages.length > 1 ? ` in ${data.stages[stage].label}` : ""}`] : []);
  const towards = flow ? ` towards ${data.buses[line.ends[flow > 0 ? 1 : 0]].label}` : "";
  return [
    line.name,
    [`Circuits: ${view.circuits[number]}`, ...built, ...(view.lost === number ? ["one out"] : [])].join(", "),
    `${mw(Math.abs(flow))}${towards}, ${(100 * view.loading[number]).toFixed(1)}% of the rating`,
  ].join("\n");
}

function busText(bus, view) {
  const capacity = view.capacity[bus] < 5e8 ? mw(view.capacity[bus]) : "no limit";
  return [
    `Bus ${data.buses[bus].name}`,
    view.demand[bus] && `Demand: ${mw(view.demand[bus])}`,
    view.capacity[bus] && `Can generate: ${capacity}`,
    view.shed[bus] && `Sheds: ${mw(view.shed[bus])}`,
  ].filter(Boolean).join("\n");
}

function draw() {
  const state = shown(), { view, stagesBuilt } = state, lines = [];
  newLabels = [];
  for (const all of pairs.values()) {
    const members = all.filter(number => view.circuits[number]);
    if (!members.length) continue;
    const ends = data.lines[members[0]].ends.map(at);
    const loading = Math.max(...members.map(number => view.loading[number]));
    const built = data.stages.slice(0, stagesBuilt).map((_, stage) => sum(members.map(n => data.lines[n].built[stage])));
    if (sum(built)) {
      const color = data.stages[built.findLastIndex(Boolean)].colour;
      lines.push({ line: L.polyline(ends, { color, weight: 11, interactive: false }), layer: TOP });
      newLabels.push({ place: L.latLngBounds(ends).getCenter(), text: `+${sum(built)}`, color });
    }
    const weight = loading > data.full ? 4.5 : loading > 0.5 ? 2.5 : 1.3;
    const line = L.polyline(ends, { color: colour(loading), weight, dashArray: members.includes(view.lost) ? "6 6" : null });
    line.bindTooltip(() => element("div", members.map(n => lineText(n, state)).join("\n\n")), { sticky: true });
    lines.push({ line, layer: Math.min(loading, 2) + (sum(built) ? TOP + 1 : 0) });
  }
  const links = data.links.map(ends =>
    L.polyline(ends.map(at), { color: "#0072B2", weight: 2, dashArray: "2 5" }).bindTooltip("DC link", { sticky: true }));
  busMarkers = data.buses.map((_, bus) => L.circleMarker(at(bus), {
    color: view.shed[bus] ? SHEDS : "#333", fillOpacity: 1,
    fillColor: view.shed[bus] ? SHEDS : view.capacity[bus] > 0 ? "#333" : "#fff",
  }).bindTooltip(() => element("div", busText(bus, view))));
  network.clearLayers();
  lines.sort((one, other) => one.layer - other.layer);
  [...links, ...lines.map(own => own.line), ...busMarkers].forEach(layer => network.addLayer(layer));
  document.getElementById("map-caption").textContent = view.caption;
  fitDetail();
}

// The fewer buses are in sight, the larger they are. A label that would cover another is left out.
function fitDetail() {
  const bounds = map.getBounds(), { view } = shown(), taken = [];
  const visible = data.buses.map((_, bus) => bus).filter(bus => bounds.contains(at(bus)));
  const room = Math.sqrt(map.getSize().x * map.getSize().y / (visible.length + 1));
  const radius = Math.min(6, Math.max(1, room / 12));
  busMarkers.forEach((marker, bus) =>
    marker.setRadius(view.shed[bus] ? radius + 2 : radius).setStyle({ weight: radius < 2 ? 0.4 : 1 }));
  labels.clearLayers();

  function label(place, text, color) {
    const corner = map.latLngToContainerPoint(place).add(color ? [-10, -8] : [7, -17]);
    const box = L.bounds(corner, corner.add([7.5 * text.length + 4, 15]));
    if (taken.length >= MOST_LABELS || taken.some(other => other.overlaps(box))) return;
    taken.push(box);
    const html = element("span", text, { background: color ?? "" });
    const icon = L.divIcon({ html, className: color ? "map-label new" : "map-label", iconSize: [0, 0] });
    labels.addLayer(L.marker(place, { icon, interactive: false, keyboard: false }));
  }
  newLabels.filter(own => bounds.contains(own.place)).forEach(own => label(own.place, own.text, own.color));
  if (visible.length <= MOST_LABELS && room > 45) visible.forEach(bus => label(at(bus), data.buses[bus].label));
}

function legendEntry(text, background, height) {
  const entry = element("span", text), mark = element("i", "", { background, height: height ?? "" });
  mark.className = height ? "" : "bus";
  entry.prepend(mark);
  document.getElementById("map-legend").append(entry);
}
data.stages.forEach((stage, number) => {
  if (data.lines.some(line => line.built[number]))
    legendEntry(data.stages.length > 1 ? `New in ${stage.label}` : "New circuits", stage.colour, "10px");
});
legendEntry("Up to 50%", colour(0), "2px");
legendEntry("50 to 100%", `linear-gradient(to right, ${colour(0.55)}, ${colour(1)})`, "3px");
legendEntry("Overloaded", colour(2), "5px");
legendEntry("Generates", "#333");
legendEntry("Other bus", "#fff");
legendEntry("Sheds", SHEDS);

document.getElementById("map-find").addEventListener("change", event => {
  event.stopPropagation();
  const wanted = event.target.value.trim().toLowerCase();
  let bus = data.buses.findIndex(own => own.label.toLowerCase() === wanted);
  if (bus < 0) bus = data.buses.findIndex(own => own.name.toLowerCase().includes(wanted));
  if (!wanted || bus < 0) return;
  const closeEnough = Math.log2(Math.sqrt(data.buses.length) / 10);
  map.setView(at(bus), Math.max(map.getZoom(), closeEnough), { animate: false });
  busMarkers[bus].openTooltip();
});
document.getElementById("map-controls").addEventListener("change", draw);
map.on("moveend", fitDetail);
draw();
