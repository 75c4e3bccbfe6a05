// Draws a robot in three dimensions, through a camera that follows it and can be dragged around it.
// space_clip.rs describes the data. Solids are painted from the furthest to the nearest, as in the animations.

const plus = (a, b, factor = 1) => a.map((part, axis) => part + factor * b[axis]);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const between = (a, b, share) => a.map((part, axis) => part + share * (b[axis] - part));
const unit = (vector) => vector.map((part) => part / Math.hypot(...vector));
const normalOf = ([a, b, c]) => unit(cross(plus(b, a, -1), plus(c, a, -1)));
const shaded = (colour, brightness) => `rgb(${colour.map((part) => 255 * part * brightness)})`;
const LIGHT = [0.25, -0.35, 0.9], FLOOR_REACH = 16;

class SpacePlayer extends Player {
  constructor(gaits, canvas, diagram) {
    super(gaits, canvas, diagram);
    Object.assign(this, { azimuth: -1.15, elevation: 0.3, zoom: 1, heights: gaits.terrain && numbers(gaits.terrain.heights), cellHeights: gaits.cells && numbers(gaits.cells.heights) });
    Object.assign(canvas, { tabIndex: 0, ariaLabel: "An animation of the chosen gait. Drag or use the arrow keys to turn it, and + and - to zoom." });
    Object.assign(canvas.style, { cursor: "grab", touchAction: "pan-y" });
    let last;
    canvas.onpointerdown = (event) => {
      last = event;
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointerup = canvas.onpointercancel = () => (last = undefined);
    canvas.onpointermove = (event) => {
      if (!last) return;
      this.orbit((last.clientX - event.clientX) / 150, (event.clientY - last.clientY) / 150, 1);
      last = event;
    };
    canvas.onkeydown = (event) => {
      const move = { ArrowLeft: [0.2, 0, 1], ArrowRight: [-0.2, 0, 1], ArrowUp: [0, -0.1, 1], ArrowDown: [0, 0.1, 1], "+": [0, 0, 1.2], "-": [0, 0, 1 / 1.2] }[event.key];
      if (!move) return;
      event.preventDefault();
      event.stopPropagation();
      this.orbit(...move);
    };
  }

  orbit(around, over, closer) {
    this.azimuth += around;
    this.elevation = Math.min(1.5, Math.max(0.02, this.elevation + over));
    this.zoom = Math.min(3, Math.max(0.3, this.zoom * closer));
    this.advance(0);
  }

  unpack(moves) {
    const { shapes, bodies, lengthStep, turnStep } = this.gaits;
    let offset = 0, middle = this.clip.origin;
    const next = (count, step) => Array.from({ length: count }, () => step * moves.getInt16((offset += 2) - 2, true));
    this.frames = [];
    while (offset < moves.byteLength) {
      middle = plus(middle, next(3, lengthStep));
      const level = middle[2] - next(1, lengthStep)[0];
      const poses = Array.from({ length: bodies }, () => [plus(middle, next(3, lengthStep)), next(4, turnStep)]);
      this.frames.push({ middle: [...middle, level], poses });
    }
    const isDown = (frame, foot) => this.clip.touches[frame * shapes.length + foot] > 0;
    const lowest = (frame, foot) => this.placed(shapes[foot], frame).reduce((a, b) => (a[2] < b[2] ? a : b));
    this.footprints = this.frames.flatMap((_, frame) =>
      this.feet.filter((foot) => isDown(frame, foot) && !isDown(frame - 1, foot)).map((foot) => [frame, plus(lowest(frame, foot), [0, 0, -shapes[foot].radius])]),
    );
  }

  // A shape's points in the world, at a place between two frames.
  placed(shape, place) {
    if (shape.body === null) return shape.points;
    const [[from, first], [to, second]] = [Math.floor(place), Math.ceil(place)].map((frame) => this.frames[frame].poses[shape.body]);
    const side = Math.sign(dot(first, second) + first[3] * second[3]);
    const turn = unit(between(first, second.map((part) => side * part), place % 1)), origin = between(from, to, place % 1);
    return shape.points.map((point) => {
      const once = cross(turn, point);
      return plus(plus(plus(origin, point), once, 2 * turn[3]), cross(turn, once), 2);
    });
  }

  // The height of a scenario's terrain, at these shares of the way across one of its cells.
  inCell(column, row, ahead, aside) {
    const { side, hasSteps, level, step } = this.gaits.cells, within = (index) => Math.min(side - 1, Math.max(0, index));
    const at = (x, y) => level + step * this.cellHeights.getInt16(2 * (within(row + y) * side + within(column + x)), true);
    if (hasSteps) return at(0, 0);
    const [most, least] = [Math.max(ahead, aside), Math.min(ahead, aside)];
    return (1 - most) * at(0, 0) + (most - least) * (ahead > aside ? at(1, 0) : at(0, 1)) + least * at(1, 1);
  }

  // Returns the width of a cell. The cells between the robot and the camera are cut away, or they would hide it.
  drawCells(context, target) {
    const { size, cells: { low, spacing, hasSteps } } = this.gaits, reach = Math.min(FLOOR_REACH, Math.ceil((5 * size) / spacing));
    const toEye = plus(this.eye, target, -1), axis = Number(Math.abs(toEye[1]) > Math.abs(toEye[0]));
    const middle = [0, 1].map((along) => Math.floor((target[along] - low[along]) / spacing));
    const isDrawn = (cell) => cell.every((index, along) => Math.abs(index - middle[along]) <= reach) && Math.sign(toEye[axis]) * (cell[axis] - middle[axis]) <= Math.ceil((0.7 * size) / spacing);
    const away = (cell) => cell.reduce((sum, index, along) => sum + Math.abs(low[along] + (index + 0.5) * spacing - this.eye[along]), 0);
    const span = Array.from({ length: 2 * reach + 1 }, (_, index) => index - reach), outline = [[0, 0], [1, 0], [1, 1], [0, 1]];
    const paint = (corners, shade) => this.fill(context, [corners], shaded([0.86, 0.88, 0.91], shade * Math.max(0.6, 1 + 0.6 * (dot(normalOf(corners), LIGHT) - LIGHT[2]))));
    for (const cell of span.flatMap((x) => span.map((y) => [middle[0] + x, middle[1] + y])).filter(isDrawn).sort((a, b) => away(b) - away(a))) {
      const top = outline.map((corner) => [...plus(low, plus(cell, corner), spacing), this.inCell(...cell, ...corner)]);
      [[0, -1], [1, 0], [0, 1], [-1, 0]].forEach((outward, side) => {
        const beside = plus(cell, outward), [from, to] = [top[side], top[(side + 1) % 4]];
        const foot = !isDrawn(beside) ? Math.min(from[2], to[2], target[2]) - 2 * size : hasSteps ? this.inCell(...beside) : Infinity;
        if (foot < from[2] && dot([...outward, 0], plus(this.eye, from, -1)) > 0) paint([[from[0], from[1], foot], [to[0], to[1], foot], to, from], 0.91);
      });
      for (const corners of hasSteps ? [top] : [[top[0], top[1], top[2]], [top[0], top[2], top[3]]]) paint(corners, (cell[0] + cell[1]) & 1 ? 0.91 : 1);
    }
    return spacing;
  }

  floorAt(x, y) {
    const { planes, terrain, floor, cells } = this.gaits;
    if (cells) {
      const place = [x, y].map((coordinate, axis) => (coordinate - cells.low[axis]) / cells.spacing);
      return this.inCell(...place.map(Math.floor), ...place.map((index) => index - Math.floor(index)));
    }
    const [column, row] = terrain ? [x, y].map((coordinate, axis) => ((coordinate - terrain.low[axis]) / (terrain.high[axis] - terrain.low[axis])) * (terrain.side - 1)) : [];
    if (terrain && Math.min(column, row) >= 0 && Math.max(column, row) < terrain.side - 1) {
      const at = (ahead, aside) => [terrain.step * this.heights.getInt16(2 * ((Math.floor(row) + aside) * terrain.side + Math.floor(column) + ahead), true)];
      return between(between(at(0, 0), at(1, 0), column % 1), between(at(0, 1), at(1, 1), column % 1), row % 1)[0];
    }
    return planes.length ? Math.max(...planes.map(([level, alongX, alongY]) => level + alongX * x + alongY * y)) : floor;
  }

  // Sets up the camera, and returns what it looks at.
  aim(place, width, height) {
    const { travels, size, middle, floor } = this.gaits, [x, y, z, level] = [0, 1, 2, 3].map((axis) => this.camera(place, axis));
    const target = travels ? [x, y, Math.min(z + 0.3 * size, Math.max(z - 0.5 * size, level + Math.min(middle[2] - floor, 0.5 * size)))] : middle;
    const ahead = [Math.cos(this.azimuth), Math.sin(this.azimuth), Math.tan(this.elevation)].map((part) => -part * Math.cos(this.elevation));
    const right = unit(cross(ahead, [0, 0, 1])), down = cross(ahead, right), distance = 4.5 * size;
    const focalLength = ((travels ? 0.66 : 0.4) * this.zoom * height * distance) / size;
    [this.eye, this.nearest] = [plus(target, ahead, -distance), 0.2 * size];
    this.depth = (point) => dot(plus(point, this.eye, -1), ahead);
    this.scale = (point) => focalLength / Math.max(this.depth(point), this.nearest);
    this.pixel = (point) => [[right, width], [down, height]].map(([axis, side]) => side / 2 + dot(plus(point, this.eye, -1), axis) * this.scale(point));
    return target;
  }

  // Adds to the path the part of a polygon that is in front of the camera.
  trace(context, corners) {
    const kept = corners.flatMap((from, index) => {
      const to = corners[(index + 1) % corners.length], [here, there] = [from, to].map((corner) => this.depth(corner) - this.nearest);
      return [...(here > 0 ? [from] : []), ...(here * there < 0 ? [between(from, to, here / (here - there))] : [])];
    });
    kept.forEach((point, index) => context[index ? "lineTo" : "moveTo"](...this.pixel(point)));
  }

  fill(context, polygons, fillStyle, globalAlpha = 1) {
    context.beginPath();
    for (const corners of polygons) this.trace(context, corners);
    Object.assign(context, { fillStyle, strokeStyle: fillStyle, globalAlpha, lineWidth: 0.5 }).fill();
    // A hairline closes the seam to the next face.
    if (globalAlpha === 1) context.stroke();
    context.globalAlpha = 1;
  }

  // Returns the width of a tile: 1, 2 or 5 times a power of ten of metres.
  drawFloor(context, target, colour) {
    const least = 0.3 * this.gaits.size, tile = [1, 2, 5, 10].map((length) => length * 10 ** Math.floor(Math.log10(least))).find((length) => length >= least);
    const [firstX, firstY] = target.map((coordinate) => Math.round(coordinate / tile));
    for (let row = firstY - FLOOR_REACH; row < firstY + FLOOR_REACH; row++) {
      for (let column = firstX - FLOOR_REACH; column < firstX + FLOOR_REACH; column++) {
        const faded = (Math.hypot((column + 0.5) * tile - target[0], (row + 0.5) * tile - target[1]) / (tile * (FLOOR_REACH - 1))) ** 2;
        if (faded >= 1) continue;
        const corners = [[0, 0], [1, 0], [1, 1], [0, 1]].map(([x, y]) => [(column + x) * tile, (row + y) * tile]).map((place) => [...place, this.floorAt(...place)]);
        const tilted = LIGHT[2] - dot(normalOf(corners), LIGHT);
        this.fill(context, [corners], colour, Math.max(0.02, ((row + column) & 1 ? 0.34 : 0.18) + tilted) * (1 - faded));
      }
    }
    return tile;
  }

  // An anticlockwise outline on the ground around two points, as the shadow of a capsule is.
  outline([from, to], radius) {
    const heading = Math.atan2(to[1] - from[1], to[0] - from[0]);
    return [to, from].flatMap((end, half) => [-2, -1, 0, 1, 2].map((step) => heading + Math.PI * (half + step / 4)).map((angle) => plus(end, [Math.cos(angle), Math.sin(angle), 0], radius)));
  }

  drawShadows(context, placed, middle) {
    const raised = middle[3] - this.floorAt(middle[0], middle[1]);
    const cast = (point) => plus(point, LIGHT, -(point[2] - this.floorAt(point[0], point[1]) - raised) / LIGHT[2]);
    const polygons = this.gaits.shapes.flatMap(({ faces, radius }, index) => {
      const points = placed[index].map(cast);
      return faces ? faces.map((face) => face.map((corner) => points[corner])).filter((corners) => normalOf(corners)[2] > 0) : [this.outline(points, radius)];
    });
    this.fill(context, polygons, "#1a2133", 0.28);
  }

  // Each piece of a shape, as its depth and a function that paints it.
  pieces(context, { faces, radius, colour }, points) {
    if (faces) {
      const seen = faces.map((face) => face.map((corner) => points[corner])).filter((corners) => dot(normalOf(corners), plus(this.eye, corners[0], -1)) > 0);
      const paint = () => seen.forEach((corners) => this.fill(context, [corners], shaded(colour, 0.78 + 0.32 * dot(normalOf(corners), LIGHT))));
      return [[points.reduce((sum, point) => sum + this.depth(point), 0) / points.length, paint]];
    }
    const rounded = (gradient, stops) => (stops.forEach(([at, brightness]) => gradient.addColorStop(at, shaded(colour, brightness))), gradient);
    const count = Math.min(8, Math.ceil(Math.hypot(...plus(points[0], points[1], -1)) / radius));
    const balls = points.map((end) => [this.depth(end) + (count ? 0.6 : -0.3) * radius, () => {
      const [x, y] = this.pixel(end), width = radius * this.scale(end);
      context.fillStyle = rounded(context.createRadialGradient(x, y - 0.4 * width, 0, x, y - 0.4 * width, 1.4 * width), [[0, 1.12], [0.45, 0.92], [1, 0.55]]);
      context.beginPath();
      context.arc(x, y, width, 0, 2 * Math.PI);
      context.fill();
    }]);
    const rods = Array.from({ length: count }, (_, piece) => {
      const [from, middle, to] = [-0.1, 0.5, 1.1].map((part) => between(...points, Math.min(1, Math.max(0, (piece + part) / count))));
      return [this.depth(middle), () => {
        const [[x, y], end] = [from, to].map(this.pixel), [run, rise] = [end[0] - x, end[1] - y], width = radius * this.scale(middle);
        const across = (width / (Math.hypot(run, rise) || 1)) * (run + 0.3 * rise > 0 ? 1 : -1);
        const gradient = context.createLinearGradient(x + rise * across, y - run * across, x - rise * across, y + run * across);
        context.beginPath();
        context.moveTo(x, y);
        context.lineTo(...end);
        Object.assign(context, { strokeStyle: rounded(gradient, [[0, 0.92], [0.3, 1.12], [1, 0.55]]), lineWidth: 2 * width }).stroke();
      }];
    });
    return [...balls, ...rods].filter(([depth]) => depth > this.nearest);
  }

  drawScene(context, width, height) {
    const { shapes, scenery, frameSeconds, size } = this.gaits, colour = (name) => getComputedStyle(this.canvas).getPropertyValue(name);
    const place = Math.min(this.seconds / frameSeconds, this.frames.length - 1), placed = shapes.map((shape) => this.placed(shape, place));
    const paint = (solids, points) => solids.flatMap((solid, index) => this.pieces(context, solid, points[index])).sort((a, b) => b[0] - a[0]).forEach(([, draw]) => draw());
    const target = this.aim(place, width, height), tile = this.gaits.cells ? this.drawCells(context, target) : this.drawFloor(context, target, colour("--faint"));
    paint(scenery, scenery.map((solid) => solid.points));
    const prints = this.footprints.filter(([frame]) => frame <= place).map(([, point]) => this.outline([point, point], 0.025 * size));
    this.fill(context, prints, colour("--faint"), 0.7);
    this.drawShadows(context, placed, this.frames[Math.floor(place)].middle);
    paint(shapes, placed);
    Object.assign(context, { fillStyle: colour("--ink"), font: "13px system-ui, sans-serif" });
    context.fillText(`${(this.clip.start + this.seconds).toFixed(1)} s`, 10, 20);
    context.fillText(`Grid: ${Number(tile.toPrecision(3))} m. Drag to turn.`, 10, height - 10);
  }
}
