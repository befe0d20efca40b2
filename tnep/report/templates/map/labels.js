"use strict";
// Places labels so that they cover no bus, button or other label. A label that does not fit is left out.
const MAX_LABELS = 200, MAX_SHED_LABELS = 12, LABEL_HEIGHT = 15, LABEL_LETTERS = 24;

class Labels {
  constructor(map, layer) {
    Object.assign(this, { map, layer, size: map.getSize(), count: 0 });
    this.taken = new Uint8Array(this.size.x * this.size.y); // by pixel
    this.ruler = document.createElement("canvas").getContext("2d");
    layer.clearLayers();
    const frame = map.getContainer().getBoundingClientRect();
    for (const control of map.getContainer().querySelectorAll(".leaflet-control")) {
      const box = control.getBoundingClientRect();
      this.take(box.x - frame.x, box.y - frame.y, box.width, box.height);
    }
  }

  // The pixels of a box that lie on the map, row by row.
  *rows(left, top, width, height) {
    const { x, y } = this.size, from = Math.max(0, Math.floor(left)), to = Math.min(x, Math.ceil(left + width));
    for (let row = Math.max(0, Math.floor(top)); from < to && row < Math.min(y, top + height); row++)
      yield this.taken.subarray(row * x + from, row * x + to);
  }

  take(...box) {
    for (const row of this.rows(...box)) row.fill(1);
  }

  isFree(left, top, width, height) {
    if (left < 0 || top < 0 || left + width > this.size.x || top + height > this.size.y) return false;
    for (const row of this.rows(left, top, width, height)) if (row.includes(1)) return false;
    return true;
  }

  keepClear(point, radius) {
    this.take(point.x - radius, point.y - radius, 2 * radius, 2 * radius);
  }

  // `spots` gives the centres to try, for a label of a given half size. Returns whether it fitted.
  add(text, spots, tag) {
    if (this.count >= MAX_LABELS) return false;
    const font = this.ruler.font = `${tag ? "bold " : ""}12px/${LABEL_HEIGHT}px system-ui, sans-serif`;
    const size = L.point(Math.ceil(this.ruler.measureText(text).width) + (tag ? 6 : 2), LABEL_HEIGHT);
    const half = size.divideBy(2), corners = spots(half).map(centre => centre.subtract(half).round());
    const corner = corners.find(({ x, y }) => this.isFree(x, y, size.x, size.y));
    if (!corner) return false;
    this.take(corner.x, corner.y, size.x, size.y);
    this.count++;
    const html = element("span", text, tag ? "tag" : "");
    Object.assign(html.style, { font }, tag);
    const icon = L.divIcon({ html, className: "map-label", iconSize: size, iconAnchor: [0, 0] });
    this.layer.addLayer(L.marker(this.map.containerPointToLatLng(corner), { icon, interactive: false, keyboard: false }));
    return true;
  }

  besideBus(text, point, radius, tag) {
    const gaps = tag ? [radius + 2, radius + 10] : [radius + 2];
    return this.add(text, half => gaps.flatMap(gap => around(point, half, gap)), tag);
  }

  onLine(text, [start, end], tag) {
    const along = share => start.add(end.subtract(start).multiplyBy(share));
    const onIt = [0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8].map(along);
    this.add(text, half => [...onIt, ...[4, 9].flatMap(gap => around(onIt[0], half, gap))], tag);
  }
}

function shortened(name) {
  const letters = [...name];
  return letters.length > LABEL_LETTERS ? `${letters.slice(0, LABEL_LETTERS - 1).join("")}…` : name;
}

function around(point, half, gap) {
  const sides = [[1, -1], [-1, -1], [1, 1], [-1, 1], [1, 0], [-1, 0], [0, -1], [0, 1]];
  return sides.map(([x, y]) => point.add([x * (half.x + gap), y * (half.y + (x ? gap / 3 : gap))]))
    .concat(sides.slice(0, 4).map(([x, y]) => point.add([x * (half.x + gap), y * (half.y + gap)])));
}
