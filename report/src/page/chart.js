// The front as a scatter chart, drawn at the size that it has on the screen.

function draw(parent, tag, attributes, text) {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

function digits(value, count) {
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-3 || size >= 1e7)) return value.toExponential(Math.max(0, count - 2));
  return size >= 10 ** count ? value.toFixed(0) : value === 0 ? "0" : value.toPrecision(count);
}

function axis(values, [from, to], ticks) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const margin = 0.05 * (most - least) || 0.1 * Math.abs(most) || 1;
  const [low, high] = [least - margin, most + margin];
  const decade = 10 ** Math.floor(Math.log10((high - low) / ticks));
  const step = [1, 2, 5, 10].map((factor) => factor * decade).find((step) => (high - low) / step <= ticks);
  const first = Math.ceil(low / step);
  const marks = Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
  const label = (mark) => (step < 1e-4 && mark ? Number(mark.toPrecision(8)).toExponential() : String(Number(mark.toPrecision(8))));
  return { place: (value) => from + ((value - low) / (high - low)) * (to - from), marks, label };
}

class Chart {
  constructor(svg, choose) {
    this.svg = svg;
    this.places = [];
    const chooseNearest = (event) => {
      const { left, top } = svg.getBoundingClientRect();
      const away = ({ x, y }) => Math.hypot(x + left - event.clientX, y + top - event.clientY);
      if (this.places.length) choose(this.places.reduce((best, place) => (away(place) < away(best) ? place : best)).point);
    };
    svg.addEventListener("pointerdown", chooseNearest);
    svg.addEventListener("pointermove", (event) => event.buttons === 1 && chooseNearest(event));
  }

  // `pairs` has each point's two values; a point that lacks one is left out.
  plot(pairs, titles, knee) {
    const svg = this.svg, { width, height } = svg.getBoundingClientRect();
    const known = pairs.map((pair, point) => ({ pair, point })).filter(({ pair }) => !pair.includes(undefined));
    svg.replaceChildren();
    if (!known.length) return (this.places = []);
    const [top, bottom, right] = [8, height - 44, width - 12];
    const up = axis(known.map(({ pair }) => pair[1]), [bottom, top], 6);
    const left = 30 + 8 * Math.max(1, ...up.marks.map((mark) => up.label(mark).length));
    const across = axis(known.map(({ pair }) => pair[0]), [left, right], Math.max(3, width / 80));
    for (const mark of across.marks) {
      const x = across.place(mark);
      draw(svg, "line", { class: "rule", x1: x, x2: x, y1: top, y2: bottom });
      draw(svg, "text", { x, y: bottom + 17, "text-anchor": "middle" }, across.label(mark));
    }
    for (const mark of up.marks) {
      const y = up.place(mark);
      draw(svg, "line", { class: "rule", x1: left, x2: right, y1: y, y2: y });
      draw(svg, "text", { x: left - 6, y: y + 4, "text-anchor": "end" }, up.label(mark));
    }
    draw(svg, "text", { x: (left + right) / 2, y: height - 6, "text-anchor": "middle" }, titles[0]);
    draw(svg, "text", { transform: `translate(14 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, titles[1]);
    this.places = known.map(({ pair, point }) => ({ point, x: across.place(pair[0]), y: up.place(pair[1]) }));
    for (const { point, x, y } of this.places) {
      draw(svg, "circle", { class: "dot", cx: x, cy: y, r: known.length > 150 ? 2 : 3 });
      if (point === knee) draw(svg, "circle", { class: "knee", cx: x, cy: y, r: 10 });
    }
    this.marker = draw(svg, "circle", { class: "chosen", r: 7 });
  }

  mark(point) {
    const place = this.places.find((place) => place.point === point);
    this.marker?.setAttribute("transform", place ? `translate(${place.x} ${place.y})` : "scale(0)");
  }
}
