// Each command as it was asked, beside what the robot reached, over the time of its clip.

class CommandChart {
  constructor(svg, tracking) {
    Object.assign(this, { svg, tracking });
  }

  plot(point) {
    const { svg, tracking: { names, period, episodes } } = this, { asked, reached } = episodes[point];
    const [left, right, row] = [48, svg.getBoundingClientRect().width - 12, 104], bottom = row * names.length;
    const seconds = Math.max(period, ...episodes.map((episode) => episode.asked[0].length * period));
    this.x = (time) => left + (time / seconds) * (right - left);
    svg.replaceChildren();
    svg.style.height = `${bottom + 24}px`;
    names.forEach((name, index) => {
      const up = axis([0, ...asked[index], ...(reached[index] ?? [])], [row * (index + 1) - 4, row * index + 22], 4);
      draw(svg, "text", { x: left, y: row * index + 16 }, name);
      for (const mark of up.marks) {
        draw(svg, "line", { class: "rule", x1: left, x2: right, y1: up.place(mark), y2: up.place(mark) });
        draw(svg, "text", { x: left - 6, y: up.place(mark) + 4, "text-anchor": "end" }, up.label(mark));
      }
      for (const [kind, values] of [["reached", reached[index] ?? []], ["asked", asked[index]]]) {
        const points = values.map((value, step) => `${this.x(step * period).toFixed(1)},${up.place(value).toFixed(1)}`);
        draw(svg, "polyline", { class: kind, points: points.join(" ") });
      }
    });
    for (let time = 0; time <= seconds; time += 2) {
      draw(svg, "text", { x: this.x(time), y: bottom + 17, "text-anchor": "middle" }, `${time} s`);
    }
    this.cursor = draw(svg, "line", { class: "now", y1: 22, y2: bottom });
  }

  mark(seconds) {
    this.cursor?.setAttribute("transform", `translate(${this.x(seconds)})`);
  }
}
