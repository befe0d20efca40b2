"use strict";
// Draws the map, and redraws it when a control changes.
const map = L.map("map", {
  crs: L.CRS.Simple, renderer: L.canvas({ tolerance: 4, padding: 0.05 }), attributionControl: false,
  minZoom: -5, maxZoom: 12, zoomSnap: 0, scrollWheelZoom: false,
});
const network = L.featureGroup().addTo(map), labelLayer = L.layerGroup().addTo(map);
const highlight = L.layerGroup().addTo(map); // marks the search result
const allBuses = buses.at.map((_, bus) => bus);
const pairKey = ends => [...ends].sort().join();
const pairs = new Map(); // the corridors between two buses are drawn as one line
lines.ends.forEach((ends, line) => pairs.set(pairKey(ends), [...(pairs.get(pairKey(ends)) ?? []), line]));

let state, busMarkers, ring, bands, lineLabels;

function readControls() {
  const stage = byId("map-stage").selectedIndex, side = document.querySelector("[name=side]:checked").value;
  const view = stages[stage][side], builtIn = side === "after" ? stages.slice(0, stage + 1) : [];
  return { view, builtIn, shed: new Map(view.shed), undeliverable: new Map(view.undeliverable) };
}

const isMarked = bus => state.shed.has(bus) || state.undeliverable.has(bus);
const inService = members => members.filter(line => state.view.circuits[line]);

// The more a line matters, the later it is drawn, so that it ends up on top.
function lineLayers() {
  const { view, builtIn } = state, drawn = [];
  [bands, lineLabels] = [[], []];
  for (const members of [...pairs.values()].map(inService).filter(group => group.length)) {
    const ends = lines.ends[members[0]], tooltipText = () => corridorsText(members, state);
    const add = (style, rank) => drawn.push({ layer: L.polyline(ends.map(at), { ...style, tooltipText }), rank });
    const loading = Math.max(...members.map(line => view.loading[line])), isLost = members.includes(view.lostLine);
    const built = builtIn.map(stage => sum(members.map(line => stage.built[line])));
    if (sum(built)) {
      const stage = builtIn[built.findLastIndex(Boolean)];
      add(newStyle(stage), 2);
      bands.push(drawn.at(-1).layer);
      lineLabels.push({ ends, text: `+${sum(built)}`, tag: { background: stage.colour } });
    }
    if (sum(members.map(line => view.circuits[line])) > isLost)
      add(loadingStyle(loading), Math.min(loading, 1.5) + (sum(built) || loading > data.full ? 3 : 0));
    if (isLost) {
      add(STYLES.lostLine, 5);
      lineLabels.unshift({ ends, text: "outage", tag: { background: "#000", color: "#fff" } });
    }
  }
  const links = data.links.map(ends => L.polyline(ends.map(at), { ...STYLES.link, tooltipText: () => linkText(ends) }));
  return [...links, ...drawn.sort((one, other) => one.rank - other.rank).map(item => item.layer)];
}

function busMarker(bus) {
  const { view, shed, undeliverable } = state;
  const kind = shed.has(bus) ? "sheds" : undeliverable.has(bus) ? "undeliverable" : view.capacity[bus] > 0 ? "generates" : "otherBus";
  return L.circleMarker(at(bus), { ...STYLES[kind], tooltipText: () => busText(bus, state) });
}

function draw() {
  state = readControls();
  const { lostGenerator, caption, fails } = state.view;
  busMarkers = allBuses.map(busMarker);
  ring = lostGenerator === null ? null : L.circleMarker(at(lostGenerator), { ...STYLES.lostGenerator, interactive: false });
  const inOrder = [...allBuses].sort((one, other) => isMarked(one) - isMarked(other)).map(bus => busMarkers[bus]);
  network.clearLayers();
  [...lineLayers(), ...inOrder, ...(ring ? [ring] : [])].forEach(layer => network.addLayer(layer));
  Object.assign(byId("map-caption"), { textContent: caption, className: fails ? "warning" : "" });
  hideTooltip();
  fitDetail();
}

// The fewer buses are in sight, the larger they are, and the more of them have labels.
function fitDetail() {
  const point = bus => map.latLngToContainerPoint(at(bus)), size = map.getSize(), bounds = map.getBounds();
  if (!size.x) return; // the map is hidden, as in print
  const inSight = bus => bounds.contains(at(bus)), visible = allBuses.filter(inSight);
  const spacing = Math.sqrt(size.x * size.y / (visible.length + 1)), normalRadius = Math.min(6, Math.max(0.8, spacing / 14));
  const areDots = normalRadius < 2;
  const radius = bus => isMarked(bus) ? Math.max(normalRadius + 3, state.shed.size > MAX_SHED_LABELS ? 0 : 7) : normalRadius;
  busMarkers.forEach((marker, bus) => marker.setStyle({ radius: radius(bus), weight: areDots ? 0.3 : 1 }));
  bands.forEach(band => band.setStyle({ weight: areDots ? 6 : BAND }));
  ring?.setRadius(normalRadius + 7);

  const labels = new Labels(map, labelLayer), { lostGenerator } = state.view;
  const reach = bus => bus === lostGenerator ? normalRadius + 8 : radius(bus) + 1;
  const beside = (bus, text, tag) => labels.besideBus(text, point(bus), reach(bus), tag);
  const keepClear = some => some.forEach(bus => labels.keepClear(point(bus), reach(bus)));
  // Where buses are mere dots there is no gap between them, and shedding matters more than they do.
  keepClear(areDots ? visible.filter(isMarked) : visible);
  const name = bus => shortened(buses.label[bus]), named = new Set();
  for (const [bus, amount] of [...state.shed].filter(([bus]) => inSight(bus)).slice(0, MAX_SHED_LABELS))
    if (beside(bus, `${name(bus)} sheds ${amount} MW`, { background: data.colours.sheds, color: "#fff" })) named.add(bus);
  if (areDots) keepClear(visible);
  for (const { ends, text, tag } of lineLabels) labels.onLine(text, ends.map(point), tag);
  if (spacing > 45) visible.filter(bus => !named.has(bus)).forEach(bus => beside(bus, name(bus)));
}

function showWhole() {
  map.fitBounds(L.latLngBounds(allBuses.map(at)), { padding: [36, 30], maxZoom: 2, animate: false });
}

// Zooms near enough to tell a bus from its neighbours, and far enough for both ends of a line.
function goTo({ kind, bus, line, ends }) {
  const bounds = L.latLngBounds(ends.map(at)), centre = bounds.getCenter();
  const fourthNearest = allBuses.map(other => map.distance(at(other), centre)).sort((one, other) => one - other)[4];
  const near = Math.max(map.getZoom(), Math.log2(70 / (fourthNearest || 1000)));
  map.setView(centre, kind === "bus" ? near : Math.min(near, map.getBoundsZoom(bounds, false, L.point(60, 60))), { animate: false });
  const style = { ...STYLES.found, radius: 14, interactive: false };
  const mark = kind === "bus" ? L.circleMarker(centre, style) : L.polyline(ends.map(at), { ...style, weight: 22 });
  highlight.addLayer(mark);
  mark.bringToBack();
  if (kind === "line" && !state.view.circuits[line]) return " is not built in this view";
  const text = kind === "bus" ? busText(bus, state) : kind === "line" ? corridorText(line, state) : linkText(ends);
  showTooltip(text, map.latLngToContainerPoint(centre));
  return "";
}

let found = null, turn = 0; // Enter goes through the matches in turn

function findNext() {
  const typed = byId("map-find").value.trim();
  found ??= matches(typed);
  hideTooltip();
  highlight.clearLayers();
  let text = typed && `No bus or line on the map matches “${typed}”.`;
  if (found.length) {
    const number = turn++ % found.length;
    text = `${found[number].title}${goTo(found[number])}.`;
    if (found.length > 1) text += ` Match ${number + 1} of ${found.length.toLocaleString("en-US")}; Enter goes to the next.`;
  }
  byId("map-found").textContent = text;
}

function forgetFound() {
  [found, turn, byId("map-found").textContent] = [null, 0, ""];
  highlight.clearLayers();
}

byId("map-find").addEventListener("input", forgetFound);
byId("map-find").addEventListener("keydown", event => event.key === "Enter" && findNext());
byId("map-find").addEventListener("change", () => found || findNext());
byId("map-whole").addEventListener("click", showWhole);
for (const control of document.querySelectorAll("[name=side], #map-stage"))
  control.addEventListener("change", () => { forgetFound(); draw(); });
// After Back, a browser may put the controls as they were left, and tell no script.
addEventListener("pageshow", () => readControls().view === state.view || draw());

network.on("mousemove click", event => {
  L.DomEvent.stopPropagation(event);
  showTooltip(event.propagatedFrom.options.tooltipText(), event.containerPoint);
});
network.on("mouseout", hideTooltip);
// The wheel scrolls the page until the map has been clicked.
map.on("mousedown", () => map.scrollWheelZoom.enable()).on("mouseout", () => map.scrollWheelZoom.disable());
map.on("click movestart", hideTooltip);
map.on("resize", ({ oldSize, newSize }) => newSize.x && newSize.x !== oldSize.x && showWhole());
showWhole();
drawLegend();
draw();
map.on("moveend", fitDetail);
