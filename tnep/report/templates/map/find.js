"use strict";
// Finds the buses, lines and DC links that match what is typed.

// Drops case and accents, and turns any dash into one space, so that "2-6" is "2 – 6".
function plain(text) {
  return text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replace(/[\s\p{Pd}−]+/gu, " ").trim();
}

let findable; // made on first use, so that the page of a large network opens quickly

function everythingFindable() {
  const labels = buses.label.map(plain), names = buses.name.map(plain);
  const spellings = [labels, names, names.map((name, bus) => name.slice(labels[bus].length).trim() || name)];
  const byEnds = ([one, other]) => spellings.flatMap(spelling => [`${spelling[one]} ${spelling[other]}`, `${spelling[other]} ${spelling[one]}`]);
  const givenName = name => plain(name.match(/ \((.*)\)$/)?.[1] ?? name);
  return [
    ...buses.name.map((name, bus) =>
      ({ kind: "bus", bus, title: `Bus ${name}`, ends: [bus], keys: spellings.map(spelling => spelling[bus]) })),
    ...lines.ends.map((ends, line) =>
      ({ kind: "line", line, title: `Line ${lines.name[line]}`, ends, keys: [...byEnds(ends), givenName(lines.name[line]), plain(lines.name[line])] })),
    ...data.links.map(ends => ({ kind: "link", title: linkText(ends), ends, keys: byEnds(ends) })),
  ];
}

// Whole names come first. Part of a name matches too, but not part of a number: 2-6 is not 12-61.
function matches(typed) {
  findable ??= everythingFindable();

  function among(items, wanted) {
    const escaped = wanted.replace(/[.*+?^${}()|[\]\\]/g, "\\$&");
    const part = new RegExp(`${/^\d/.test(wanted) ? "(^|\\D)" : ""}${escaped}${/\d$/.test(wanted) ? "(\\D|$)" : ""}`);
    const found = items.filter(item => item.keys.some(key => part.test(key)));
    const isWhole = item => item.keys.includes(wanted);
    return found.sort((one, other) => isWhole(other) - isWhole(one));
  }

  const wanted = plain(typed), [, kind, rest] = wanted.match(/^(?:dc )?(bus|line|link) (.+)/) ?? [];
  const found = wanted ? among(findable, wanted) : [];
  return found.length || !kind ? found : among(findable.filter(item => item.kind === kind), rest);
}
