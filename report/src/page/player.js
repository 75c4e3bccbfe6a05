// Plays one clip, with its footfall diagram. clip.rs describes the data.

const FOOTFALL_SECONDS = 2;

class Player {
  constructor(gaits, canvas, diagram) {
    Object.assign(this, { gaits, canvas, diagram, seconds: 0, frames: [] });
    const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
    this.clips = gaits.clips.map((clip) => ({ ...clip, unpack: () => new DataView(bytes(clip.moves).buffer), touches: bytes(clip.touches) }));
    const count = gaits.shapes.length, touched = new Set();
    for (const clip of this.clips) clip.touches.forEach((bits, index) => bits && touched.add(index % count));
    this.feet = [...touched].sort((a, b) => a - b);
  }

  load(point) {
    const { shapes, lengthStep, angleStep } = this.gaits, moves = (this.clip = this.clips[point]).unpack();
    let offset = 0, middle = this.clip.origin;
    const next = (step) => step * moves.getInt16((offset += 2) - 2, true);
    this.frames = [];
    while (offset < moves.byteLength) {
      middle = middle.map((value) => value + next(lengthStep));
      this.frames.push({ middle, shapes: shapes.map(() => [middle[0] + next(lengthStep), middle[1] + next(lengthStep), next(angleStep)]) });
    }
    this.highest = this.frames.reduce((most, frame) => Math.max(most, ...frame.shapes.map((own, index) => own[1] + shapes[index].half)), -Infinity);
    this.duration = Math.max(0, this.frames.length - 1) * this.gaits.frameSeconds;
    this.page = undefined;
    this.advance(0);
  }

  advance(seconds) {
    this.seconds = this.duration ? (this.seconds + seconds) % this.duration : 0;
    const { width, height } = this.canvas.getBoundingClientRect(), density = window.devicePixelRatio;
    [this.canvas.width, this.canvas.height] = [width * density, height * density];
    if (!this.frames.length) return;
    const context = this.canvas.getContext("2d");
    context.scale(density, density);
    this.drawScene(context, width, height);
    this.drawFootfalls();
  }

  // The mean over a stride or so, or the camera would swing with each one.
  camera(place, axis) {
    const around = (frame) => {
      const reach = Math.min(20, frame, this.frames.length - 1 - frame);
      return this.frames.slice(frame - reach, frame + reach + 1).reduce((sum, own) => sum + own.middle[axis], 0) / (2 * reach + 1);
    };
    const before = around(Math.floor(place));
    return before + (place % 1) * (around(Math.ceil(place)) - before);
  }

  drawScene(context, width, height) {
    const { shapes, floor, bounds: [[back, front], [bottom, top]], frameSeconds } = this.gaits;
    const colour = (name) => getComputedStyle(this.canvas).getPropertyValue(name);
    const place = Math.min(this.seconds / frameSeconds, this.frames.length - 1), floorRow = height - 30;
    const tall = floor === null ? Math.max(top - bottom, (front - back) / 2) : Math.max(top - floor, 0.66 * (this.highest - floor));
    const scale = Math.min((0.4 * width) / (front - back), (0.6 * floorRow) / tall);
    const ground = floor ?? this.camera(place, 1) - floorRow / 2 / scale, camera = this.camera(place, 0);
    const [x, y] = [(own) => width / 2 + (own - camera) * scale, (own) => floorRow - (own - ground) * scale];

    const tile = 10 ** Math.ceil(Math.log10(60 / scale));
    context.font = "13px system-ui, sans-serif";
    for (let index = Math.floor((camera - width / 2 / scale) / tile); x(index * tile) < width; index++) {
      [context.fillStyle, context.globalAlpha] = [colour("--faint"), index % 2 ? 0.35 : 0.2];
      context.fillRect(x(index * tile), floorRow, tile * scale, height);
      [context.fillStyle, context.globalAlpha] = [colour("--ink"), 1];
      context.fillText(`${Number((index * tile).toPrecision(8))} m`, x(index * tile) + 5, floorRow + 19);
    }
    context.fillText(`${(this.clip.start + this.seconds).toFixed(1)} s`, 10, 20);

    const [before, after] = [Math.floor(place), Math.ceil(place)].map((frame) => this.frames[frame].shapes);
    context.lineCap = "round";
    shapes.forEach((shape, index) => {
      const change = after[index].map((value, part) => value - before[index][part]);
      change[2] = Math.atan2(Math.sin(change[2]), Math.cos(change[2]));
      const [across, up, angle] = before[index].map((value, part) => value + (place % 1) * change[part]);
      const thickness = Math.max(3, 2 * shape.radius * scale), half = Math.max(shape.half, 1e-4);
      context.beginPath();
      for (const along of [-half, half]) context.lineTo(x(across + along * Math.cos(angle)), y(up + along * Math.sin(angle)));
      for (const [style, lineWidth] of [["#282c34", thickness], [`rgb(${shape.colour.slice(0, 3).map((part) => 255 * part)})`, thickness - 2]]) {
        Object.assign(context, { strokeStyle: style, lineWidth }).stroke();
      }
    });
  }

  drawFootfalls() {
    const { diagram, feet, gaits: { shapes, frameSeconds } } = this;
    if (!feet.length) return;
    const [left, right, row] = [96, diagram.getBoundingClientRect().width - 18, 20], page = Math.floor(this.seconds / FOOTFALL_SECONDS);
    const x = (seconds) => left + Math.min(1, Math.max(0, seconds / FOOTFALL_SECONDS - page)) * (right - left);
    if (page !== this.page) {
      this.page = page;
      diagram.replaceChildren();
      diagram.style.height = `${row * (feet.length + 1)}px`;
      feet.forEach((foot, line) => {
        const name = (shapes[foot].name || `shape ${foot}`).replaceAll("_", " "), top = row * line;
        draw(diagram, "text", { x: 0, y: top + 14 }, name.length > 13 ? `${name.slice(0, 12)}…` : name);
        draw(diagram, "line", { class: "rule", x1: left, x2: right, y1: top + 10, y2: top + 10 });
        const touching = (eighth) => (this.clip.touches[(eighth >> 3) * shapes.length + foot] >> (eighth & 7)) & 1;
        for (let from = 0, to = 0; from < 8 * this.frames.length; from = ++to) {
          while (touching(to)) to++;
          const [start, end] = [from, to].map((eighth) => x((eighth * frameSeconds) / 8));
          if (end > start) draw(diagram, "rect", { class: "dot", x: start, width: end - start, y: top + 3, height: 14 });
        }
      });
      for (const seconds of [0, 0.5, 1].map((share) => (page + share) * FOOTFALL_SECONDS)) {
        draw(diagram, "text", { x: x(seconds), y: row * feet.length + 15, "text-anchor": "middle" }, `${(this.clip.start + seconds).toFixed(1)} s`);
      }
      this.cursor = draw(diagram, "line", { class: "now", y1: 0, y2: row * feet.length });
    }
    this.cursor.setAttribute("transform", `translate(${x(this.seconds)})`);
  }
}
