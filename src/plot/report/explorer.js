// Shows the slice that the sliders choose, and the values under the pointer.
"use strict";
(() => {
  const [figure, map, ring, tooltip] = ["explorer", "map", "ring", "tooltip"].map((id) =>
    document.getElementById(id),
  );
  const data = JSON.parse(document.getElementById("data").textContent);
  const slots = data.further.map(() => 0);
  let shown = null;
  let pointed = null;
  let requests = 0;

  async function unpack(text) {
    const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
    return new Response(stream).json();
  }

  async function showSlice() {
    const request = ++requests;
    const held = [...slots];
    const index = data.further.reduce((sum, axis, at) => sum * axis.values.length + held[at], 0);
    figure.setAttribute("aria-busy", "true");
    const slice = await unpack(data.slices[index]);
    if (request !== requests) return;
    const svg = new DOMParser().parseFromString(slice.svg, "image/svg+xml").documentElement;
    // The browser's own tooltip for the title would cover ours.
    svg.setAttribute("aria-label", svg.querySelector("title").textContent);
    svg.querySelector("title").remove();
    map.replaceChildren(svg);
    shown = { ...slice, held, svg };
    figure.setAttribute("aria-busy", "false");
    describe();
  }

  function add(parent, tag, text = "") {
    const child = parent.appendChild(document.createElement(tag));
    child.textContent = text;
    return child;
  }

  function listEquilibria(text) {
    if (!data.hasEquilibria) return add(tooltip, "div", "the run has no table of equilibria");
    if (!text) return add(tooltip, "div", "no isolated equilibrium");
    const found = text.split(";").map((row) => row.split(","));
    found.sort((a, b) => a[1] - b[1]);
    const rows = found.map(([kind, ...state]) => [...state, data.kinds[kind]]);
    addTable([...data.states, "kind"], rows);
  }

  function listOrbits(text) {
    const describe = ([stable, ...values]) => [
      ...data.states.map((_, at) => `${values[2 * at]} to ${values[2 * at + 1]}`),
      values.at(-1),
      stable === "1" ? "stable" : "unstable",
    ];
    const found = text.split(";").map((row) => describe(row.split(",")));
    addTable([...data.states, "period", "orbit"], found).classList.add("orbits");
  }

  function addTable(head, found) {
    const rows = [head, ...found];
    // Many states would run off the window as columns.
    const isTurned = data.states.length > Math.max(8, found.length);
    const lines = isTurned ? head.map((_, at) => rows.map((row) => row[at])) : rows;
    const table = add(tooltip, "table");
    table.classList.toggle("turned", isTurned);
    lines.forEach((cells, down) => {
      const row = add(table, "tr");
      cells.forEach((cell, across) => add(row, (isTurned ? across : down) ? "td" : "th", cell));
    });
    return table;
  }

  function describe() {
    tooltip.hidden = ring.hidden = !(shown && pointed);
    if (tooltip.hidden) return;
    const cell = pointed[0] * data.drawn[1].values.length + pointed[1];
    const code = shown.codes[cell];
    const chosen = [...pointed, ...shown.held];
    const values = [...data.drawn, ...data.further].map(
      (axis, at) => `${axis.name} = ${axis.values[chosen[at]]}`,
    );
    tooltip.replaceChildren();
    add(tooltip, "div", values.join(", ")).className = "parameters";
    if (code >= 0) {
      add(tooltip, "div", `regime: ${data.regimes[Math.floor(code / data.statuses.length)]}`).className = "regime";
      if (code % data.statuses.length) add(tooltip, "div", `status: ${data.statuses[code % data.statuses.length]}`).className = "alert";
    }
    if (code < 0 && data.hasPoints) add(tooltip, "div", "not solved");
    else if (code >= 0 || shown.equilibria[cell]) listEquilibria(shown.equilibria[cell]);
    if (shown.orbits?.[cell]) listOrbits(shown.orbits[cell]);

    const [left, top, width, height] = shown.frame;
    const [across, up] = data.drawn.map((axis, at) => axis.shares[pointed[at]]);
    const place = new DOMPoint(left + across * width, top + (1 - up) * height).matrixTransform(
      shown.svg.getScreenCTM(),
    );
    const box = figure.getBoundingClientRect();
    const [x, y] = [place.x - box.left, place.y - box.top];
    Object.assign(ring.style, { left: `${x}px`, top: `${y}px` });
    const fitsRight = x + 16 + tooltip.offsetWidth < box.width;
    const fitsBelow = place.y + 16 + tooltip.offsetHeight < window.innerHeight;
    tooltip.style.left = `${Math.max(0, fitsRight ? x + 16 : x - 16 - tooltip.offsetWidth)}px`;
    const above = Math.max(-box.top, y - 16 - tooltip.offsetHeight);
    tooltip.style.top = `${fitsBelow ? y + 16 : above}px`;
  }

  function nearest(shares, share) {
    const miss = (at) => Math.abs(shares[at] - share);
    return shares.reduce((best, _, at) => (miss(at) < miss(best) ? at : best), 0);
  }

  function point(event) {
    if (!shown) return;
    const [left, top, width, height] = shown.frame;
    const place = new DOMPoint(event.clientX, event.clientY).matrixTransform(
      shown.svg.getScreenCTM().inverse(),
    );
    const shares = [(place.x - left) / width, 1 - (place.y - top) / height];
    const inside = shares.every((share) => share > -0.005 && share < 1.005);
    pointed = inside ? shares.map((share, at) => nearest(data.drawn[at].shares, share)) : null;
    describe();
  }

  function leave(event) {
    if (event.pointerType === "touch") return;
    pointed = null;
    describe();
  }

  map.addEventListener("pointermove", point);
  map.addEventListener("pointerdown", point);
  map.addEventListener("pointerleave", leave);
  map.addEventListener("blur", leave);
  map.addEventListener("keydown", (event) => {
    const moves = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] };
    const move = moves[event.key];
    if (!move) return;
    event.preventDefault();
    pointed = data.drawn.map(({ values }, at) => {
      const slot = pointed ? pointed[at] + move[at] : values.length >> 1;
      return Math.min(values.length - 1, Math.max(0, slot));
    });
    describe();
  });
  for (const slider of document.querySelectorAll("#sliders input")) {
    const read = () => {
      const at = Number(slider.dataset.axis);
      slots[at] = Number(slider.value);
      slider.nextElementSibling.textContent = data.further[at].values[slots[at]];
      slider.setAttribute("aria-valuetext", data.further[at].values[slots[at]]);
    };
    slider.addEventListener("input", () => {
      read();
      showSlice();
    });
    read();
  }
  showSlice();
})();
