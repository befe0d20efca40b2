"use strict";
// The map's data, how each thing is drawn, and the legend that explains it.
// Text from the user's file only ever goes into textContent.
const byId = id => document.getElementById(id);
const data = JSON.parse(byId("map-data").textContent);
const { buses, lines, stages } = data;
const at = bus => L.latLng(1000 * buses.at[bus][1], 1000 * buses.at[bus][0]);
const sum = values => values.reduce((total, value) => total + value, 0);

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

const INK = "#333", BAND = 11;
const busStyle = fillColor => ({ color: INK, weight: 1, fillColor, fillOpacity: 1 });
const STYLES = {
  lostLine: { color: "#000", weight: 2, dashArray: "7 6", lineCap: "butt" },
  link: { color: data.colours.link, weight: 2.5, dashArray: "1 5" },
  generates: busStyle(INK),
  otherBus: busStyle("#fff"),
  sheds: busStyle(data.colours.sheds),
  undeliverable: busStyle(data.colours.undeliverable),
  lostGenerator: { color: "#000", weight: 2, dashArray: "4 3", lineCap: "butt", fillOpacity: 0 },
  found: { color: "#ff9ff3", weight: 2, fillColor: "#ff9ff3", fillOpacity: 1 },
};
const newStyle = stage => ({ color: stage.colour, weight: BAND });

function loadingStyle(loading) {
  const colours = data.colours.loading, steps = colours.length - 1;
  if (loading > data.full) return { color: colours[steps], weight: 4.5 };
  return { color: colours[Math.min(Math.floor(loading * steps), steps - 1)], weight: loading >= 0.5 ? 2.5 : 1.3 };
}

function drawLegend() {
  const views = stages.flatMap(stage => [stage.before, stage.after]).filter(Boolean);

  function svg(tag, attributes) {
    const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    return node;
  }

  // Several styles share the width of one mark.
  function entry(text, ...styles) {
    const mark = svg("svg", { width: 30, height: 14, "aria-hidden": true }), width = 30 / styles.length;
    styles.forEach((style, part) => {
      const stroke = { stroke: style.color, "stroke-width": style.weight, "stroke-dasharray": style.dashArray ?? "none" };
      mark.append("fillOpacity" in style
        ? svg("circle", { cx: 15, cy: 7, r: 5.5, fill: style.fillColor ?? "none", ...stroke })
        : svg("path", { d: `M${part * width} 7h${width}`, "stroke-linecap": style.lineCap ?? "round", ...stroke }));
    });
    const item = element("li", text);
    item.prepend(mark);
    byId("map-legend").append(item);
  }

  for (const stage of stages.filter(stage => sum(stage.built)))
    entry(`New circuits${stages.length > 1 ? ` in ${stage.label}` : ""} (+2 means two)`, newStyle(stage));
  entry("Loaded below 50%", loadingStyle(0));
  entry("Loaded 50% to 100%", ...[0.55, 0.65, 0.75, 0.85, 0.95].map(loadingStyle));
  entry("Overloaded", loadingStyle(2));
  if (views.some(view => view.lostLine !== null)) entry("Circuit out of service", STYLES.lostLine);
  if (data.links.length) entry("DC link", STYLES.link);
  entry("Bus with generation", STYLES.generates);
  entry("Other bus", STYLES.otherBus);
  if (views.some(view => view.shed.length)) entry("Sheds load", STYLES.sheds);
  if (views.some(view => view.undeliverable.length)) entry("Cannot deliver its minimum generation", STYLES.undeliverable);
  if (views.some(view => view.lostGenerator !== null)) entry("Generator out of service", STYLES.lostGenerator);
  entry("Search result", STYLES.found);
}
