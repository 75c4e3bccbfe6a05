// Draws a planar robot from the side. clip.rs describes the data.

class SidePlayer extends Player {
  unpack(moves) {
    const { shapes, lengthStep, angleStep } = this.gaits;
    let offset = 0, middle = this.clip.origin;
    const next = (step) => step * moves.getInt16((offset += 2) - 2, true);
    this.frames = [];
    while (offset < moves.byteLength) {
      middle = middle.map((value) => value + next(lengthStep));
      this.frames.push({ middle, shapes: shapes.map(() => [middle[0] + next(lengthStep), middle[1] + next(lengthStep), next(angleStep)]) });
    }
    const balls = this.frames.flatMap((frame) => frame.shapes.flatMap(([x, z], index) => (shapes[index].isRobot ? [[x, z, shapes[index].half + shapes[index].radius]] : [])));
    const extreme = (of) => balls.reduce((most, ball) => Math.max(most, of(ball)), -Infinity);
    this.highest = extreme(([x, z, reach]) => z + reach - (this.groundAt(x) ?? 0));
    this.extent = [0, 1].map((axis) => [-extreme((ball) => ball[2] - ball[axis]), extreme((ball) => ball[2] + ball[axis])]);
  }

  groundAt(x) {
    return this.gaits.ground.length ? Math.max(...this.gaits.ground.map(([level, slope]) => level + slope * x)) : null;
  }

  // Pixels per metre, and the place that is drawn at the middle of the floor's edge.
  view(place, width, floorRow) {
    const { travels, bounds } = this.gaits, [[back, front], [bottom, top]] = travels ? bounds : this.extent;
    const floor = this.groundAt((back + front) / 2), [across, up] = travels ? [0.4, 0.6] : [0.8, 0.85];
    const tall = floor === null ? Math.max(top - bottom, travels ? (front - back) / 2 : 0) : Math.max(top - floor, 0.66 * this.highest);
    const scale = Math.min((across * width) / (front - back), (up * floorRow) / tall), headroom = floorRow / scale;
    const [camera, middle] = travels ? [this.camera(place, 0), this.camera(place, 1)] : [(back + front) / 2, (bottom + top) / 2];
    if (floor === null) return [scale, camera, middle - headroom / 2];
    const lowest = Math.min(...[-1, 0, 1].map((side) => this.groundAt(camera + (side * width) / 2 / scale)));
    return [scale, camera, Math.max(lowest, this.groundAt(camera) - headroom / 4)];
  }

  drawScene(context, width, height) {
    const { shapes, scenery, walls, frameSeconds } = this.gaits;
    const colour = (name) => getComputedStyle(this.canvas).getPropertyValue(name);
    const place = Math.min(this.seconds / frameSeconds, this.frames.length - 1), floorRow = height - 30;
    const [scale, camera, level] = this.view(place, width, floorRow);
    const [x, y] = [(metres) => width / 2 + (metres - camera) * scale, (metres) => floorRow - (metres - level) * scale];
    const trace = (points) => {
      context.beginPath();
      for (const [across, up] of points) context.lineTo(x(across), y(up));
    };
    const fill = (points, opacity) => {
      trace(points);
      Object.assign(context, { fillStyle: colour("--faint"), globalAlpha: opacity }).fill();
      Object.assign(context, { fillStyle: colour("--ink"), globalAlpha: 1 });
    };
    const capsule = (shape, ends) => {
      const thickness = Math.max(3, 2 * shape.radius * scale);
      trace([ends[0], [ends[1][0] + 1e-4, ends[1][1]]]);
      for (const [strokeStyle, lineWidth] of [["#282c34", thickness], [`rgb(${shape.colour.slice(0, 3).map((part) => 255 * part)})`, thickness - 2]]) {
        Object.assign(context, { strokeStyle, lineWidth, lineCap: "round" }).stroke();
      }
    };

    const reach = (2 * width) / scale, foot = level - 30 / scale;
    for (const [across, up, offset] of walls) {
      const depth = Math.min(across * camera + up * level - offset, reach);
      const corners = [[-reach, depth], [reach, depth], [reach, reach], [-reach, reach]];
      fill(corners.map(([along, back]) => [camera - across * back - up * along, level - up * back + across * along]), 0.5);
    }
    for (const shape of scenery) capsule(shape, shape.ends);
    const tile = 10 ** Math.ceil(Math.log10(60 / scale));
    context.font = "13px system-ui, sans-serif";
    for (let index = Math.floor((camera - width / 2 / scale) / tile); x(index * tile) < width; index++) {
      const edge = Array.from({ length: 9 }, (_, eighth) => (index + eighth / 8) * tile).map((ahead) => [ahead, Math.max(foot, this.groundAt(ahead) ?? level)]);
      fill([...edge, [(index + 1) * tile, foot], [index * tile, foot]], index % 2 ? 0.35 : 0.2);
      context.fillText(`${Number((index * tile).toPrecision(8))} m`, x(index * tile) + 5, floorRow + 19);
    }
    context.fillText(`${(this.clip.start + this.seconds).toFixed(1)} s`, 10, 20);

    const [before, after] = [Math.floor(place), Math.ceil(place)].map((frame) => this.frames[frame].shapes);
    shapes.forEach((shape, index) => {
      const change = after[index].map((value, part) => value - before[index][part]);
      change[2] = Math.atan2(Math.sin(change[2]), Math.cos(change[2]));
      const [across, up, angle] = before[index].map((value, part) => value + (place % 1) * change[part]);
      capsule(shape, [-shape.half, shape.half].map((along) => [across + along * Math.cos(angle), up + along * Math.sin(angle)]));
    });
  }
}
