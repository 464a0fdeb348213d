"use strict";
// Draws a plan's map on a canvas. World units are metres east and south of the area's corner.

function positionsOf(steps) {
  const values = Int32Array.from(steps);
  for (let k = 2; k < values.length; k++) values[k] += values[k - 2];
  return values;
}

function pathOf({ counts, steps }) {
  const xy = positionsOf(steps), path = new Path2D();
  let k = 0;
  for (const count of counts) {
    path.moveTo(xy[k], xy[k + 1]);
    for (let j = 1; j < count; j++) path.lineTo(xy[k + 2 * j], xy[k + 2 * j + 1]);
    k += 2 * count;
  }
  return path;
}

class PlanMap {
  constructor(canvas, data) {
    Object.assign(this, { canvas, data, pen: canvas.getContext("2d"), paths: new WeakMap() });
    for (const name of ["ground", "specks", "scene"]) this[name] = document.createElement("canvas");
    this.xy = positionsOf(data.points);
    this.layers = { areas: true, zones: true, roads: true, names: true, room: true };
    this.scale = 0;
    this.overlay = () => {};
    new ResizeObserver(() => this.resize()).observe(canvas);
  }

  // groups: {colour, points, least side in pixels, size as a share of a cell} in painting order.
  show(plan, groups) {
    Object.assign(this, { plan, groups });
    this.redraw();
  }

  resize() {
    this.width = this.canvas.clientWidth;
    this.height = this.canvas.clientHeight;
    if (!this.width || !this.height) return;
    for (const canvas of [this.canvas, this.ground, this.specks, this.scene]) {
      canvas.width = this.width * devicePixelRatio;
      canvas.height = this.height * devicePixelRatio;
    }
    const untouched = !this.scale || this.scale === this.wholeScale;
    this.wholeScale = 0.94 * Math.min(this.width / this.data.size[0], this.height / this.data.size[1]);
    Object.assign(this, { groundShows: "", stale: true });
    if (untouched) this.showAll();
    this.draw();
  }

  showAll() {
    this.centreOn(this.data.size.map((side) => side / 2), this.wholeScale);
  }

  centreOn([x, y], scale = this.scale) {
    Object.assign(this, { scale, left: this.width / 2 - x * scale, top: this.height / 2 - y * scale });
    this.redraw();
  }

  moveBy(dx, dy) {
    this.left += dx;
    this.top += dy;
    this.redraw();
  }

  zoomBy(factor, x = this.width / 2, y = this.height / 2) {
    const most = Math.max(80 / this.data.cell, 2 * this.wholeScale);
    factor = Math.min(Math.max(this.scale * factor, this.wholeScale / 2), most) / this.scale;
    this.scale *= factor;
    this.moveBy((this.left - x) * (factor - 1), (this.top - y) * (factor - 1));
  }

  onScreen([x, y]) {
    return [this.left + x * this.scale, this.top + y * this.scale];
  }

  inWorld(x, y) {
    return [(x - this.left) / this.scale, (y - this.top) / this.scale];
  }

  siteAt(x, y) {
    const gap = (site) => Math.hypot(...this.onScreen(site.at).map((at, k) => at - [x, y][k]));
    return this.plan.sites.filter((site) => gap(site) < 13).sort((a, b) => gap(a) - gap(b))[0];
  }

  pointAt(x, y) {
    const [wx, wy] = this.inWorld(x, y);
    let best = -1, least = Math.max(this.data.cell * 0.6, 5 / this.scale);
    for (let k = 0; k < this.xy.length; k += 2) {
      const gap = Math.max(Math.abs(this.xy[k] - wx), Math.abs(this.xy[k + 1] - wy));
      if (gap <= least) [best, least] = [k / 2, gap];
    }
    return best;
  }

  redraw() {
    this.stale = true;
    this.redrawOverlay();
  }

  redrawOverlay() {
    this.frame ||= requestAnimationFrame(() => {
      this.frame = 0;
      this.draw();
    });
  }

  draw() {
    if (!this.plan || !this.scale) return;
    if (this.stale) this.drawScene();
    else this.startFrom(this.scene);
    this.stale = false;
    this.overlay();
    this.canvas.dataset.scale = this.scale;
  }

  startFrom(picture) {
    this.pen.resetTransform();
    this.pen.drawImage(picture, 0, 0);
    this.pen.scale(devicePixelRatio, devicePixelRatio);
  }

  drawScene() {
    const { data, plan, layers } = this, colours = data.colours;
    this.drawGround();
    this.startFrom(this.ground);
    const cell = data.cell * this.scale;
    if (cell > 8) this.drawCells(cell);
    else this.drawSpecks(cell);
    if (layers.areas) this.trace(plan.areas, colours.site, 0.9);
    this.trace(data.layers.boundary, colours.ink, 1);
    if (layers.room && plan.room) {
      this.trace(plan.room, `${colours.room}55`);
      this.trace(plan.room, colours.room, 1.2);
    }
    this.trace(plan.route, "white", 5);
    this.trace(plan.route, colours.route, 2.2);
    this.ring(plan.worst, 6, colours.route);
    this.drawSitesAndNames();
    this.drawScale();
    this.scene.getContext("2d").drawImage(this.canvas, 0, 0);
  }

  // The ground is slow to draw, and stays the same while only the plan changes.
  drawGround() {
    const { data, layers } = this, { colours, layers: ground } = data;
    const shows = [this.scale, this.left, this.top, layers.roads, layers.zones].join();
    if (shows === this.groundShows) return;
    this.groundShows = shows;
    const pen = this.ground.getContext("2d"), on = { pen };
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.fillStyle = colours.outside;
    pen.fillRect(0, 0, this.width, this.height);
    this.trace(ground.boundary, colours.land, 0, on);
    if (layers.zones) this.trace(ground.zones, colours.zone, 0.7, on);
    this.trace(ground.sea, colours.water, 0, on);
    this.trace(ground.rivers, colours.river, 1.2, on);
    this.trace(ground.lakes, colours.water, 0, on);
    if (!layers.roads) return;
    // Minor roads would only blur a whole region, and slow it down.
    const closeUp = this.scale > 0.02 || ground.minor_roads.steps.length < 60000;
    if (closeUp) this.trace(ground.minor_roads, colours.road, 0.8, on);
    this.trace(ground.main_roads, colours.main_road, 1, on);
    this.trace(ground.ferries, `${colours.site}99`, 1, { pen, dash: [5, 5] });
  }

  // Strokes lines so many pixels wide, or fills them where no width is given.
  trace(lines, colour, width, { pen = this.pen, dash = [] } = {}) {
    pen.save();
    pen.transform(this.scale, 0, 0, this.scale, this.left, this.top);
    pen.setLineDash(dash.map((pixels) => pixels / this.scale));
    Object.assign(pen, { fillStyle: colour, strokeStyle: colour, lineJoin: "round" });
    if (width) Object.assign(pen, { lineWidth: width / this.scale }).stroke(this.path(lines));
    else pen.fill(this.path(lines));
    pen.restore();
  }

  path(lines) {
    if (!this.paths.has(lines)) this.paths.set(lines, pathOf(lines));
    return this.paths.get(lines);
  }

  ring(at, radius, colour) {
    this.pen.beginPath();
    this.pen.arc(...this.onScreen(at), radius, 0, 2 * Math.PI);
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: 2 }).stroke();
  }

  // The cells lie askew where the map is turned to have north up.
  drawCells(cell) {
    const { pen, xy, scale, width, height, left, top } = this;
    const { turn } = this.data, cos = Math.cos(turn), sin = Math.sin(turn);
    pen.save();
    pen.rotate(-turn);
    pen.globalAlpha = 0.72; // the streets show through
    for (const { colour, points, size = 1 } of this.groups) {
      const side = cell * size;
      pen.fillStyle = colour;
      for (const k of points) {
        const x = left + xy[2 * k] * scale, y = top + xy[2 * k + 1] * scale;
        if (x < -side || y < -side || x > width + side || y > height + side) continue;
        pen.fillRect(x * cos - y * sin - side / 2, x * sin + y * cos - side / 2, side, side);
      }
    }
    pen.restore();
  }

  // Small cells are set as pixels, which is ten times as quick as drawing them.
  drawSpecks(cell) {
    const { xy, specks } = this, { width, height } = specks, ratio = devicePixelRatio;
    const [scale, left, top] = [this.scale, this.left, this.top].map((value) => value * ratio);
    const image = new ImageData(width, height), pixels = new Uint32Array(image.data.buffer);
    const overlap = 1 + Math.abs(Math.sin(this.data.turn));
    for (const { colour, points, least = 1.4, size = 1 } of this.groups) {
      const half = Math.max(cell * size * overlap, least, 1 / ratio) * ratio / 2;
      const bytes = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
      const [pixel] = new Uint32Array(Uint8Array.of(...bytes, 235).buffer);
      for (const k of points) {
        const x = left + xy[2 * k] * scale, y = top + xy[2 * k + 1] * scale;
        const west = Math.max(Math.round(x - half), 0), east = Math.min(Math.round(x + half), width);
        const south = Math.min(Math.round(y + half), height);
        for (let row = Math.max(Math.round(y - half), 0); row < south; row++) {
          for (let column = west; column < east; column++) pixels[row * width + column] = pixel;
        }
      }
    }
    specks.getContext("2d").putImageData(image, 0, 0);
    this.pen.drawImage(specks, 0, 0, width / ratio, height / ratio);
  }

  drawSitesAndNames() {
    const { pen, data } = this, radius = this.plan.sites.length > 60 ? 5 : 11, taken = [];
    // Writes at the first free spot: beside a marker of the radius `gap`, outward; above; below.
    const label = (text, at, colour, font, gap, air = 0) => {
      const [x, y] = this.onScreen(at);
      if (x < 0 || y < 0 || x > this.width || y > this.height) return;
      pen.font = `${font} system-ui, sans-serif`;
      const half = pen.measureText(text).width / 2 + 3, aside = (x < this.width / 2 ? -1 : 1) * (gap + half + 1);
      const spots = [[x, y - gap - 9], [x, y + gap + 9]];
      const free = ([a, b]) => half < a && a < this.width - half
        && taken.every(([u, v, w]) => Math.abs(u - a) >= w + half + air || Math.abs(v - b) >= 16 + air);
      const spot = (gap ? [[x + aside, y], [x - aside, y], ...spots] : spots).find(free);
      if (!spot) return;
      taken.push([...spot, half]);
      this.write(text, ...spot, colour);
    };
    Object.assign(pen, { textAlign: "center", textBaseline: "middle", lineJoin: "round" });
    for (const site of this.plan.sites) {
      const [x, y] = this.onScreen(site.at);
      pen.beginPath();
      if (site.existing) pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
      else pen.arc(x, y, radius, 0, 2 * Math.PI);
      Object.assign(pen, { fillStyle: data.colours[site.existing ? "existing" : "site"] }).fill();
      Object.assign(pen, { strokeStyle: "white", lineWidth: 2 }).stroke();
      Object.assign(pen, { fillStyle: "white", font: "bold 11px system-ui, sans-serif" });
      if (radius > 5) pen.fillText(site.number, x, y + 0.5);
      taken.push([x, y, radius]);
    }
    if (!this.layers.names) return;
    for (const site of this.plan.sites) label(site.label, site.at, data.colours.site, "bold 12px", radius);
    for (const [name, x, y, rank] of data.places) {
      const font = ["bold 14px", "13px", "12px", "11px"][rank];
      if (this.scale >= [0, 0, 0.008, 0.05][rank]) label(name, [x, y], data.colours.place, font, 0, 5 * rank);
    }
    for (const [name, x, y, size] of this.layers.zones ? data.zoneLabels : []) {
      if (size * this.scale > 110) label(name, [x, y], data.colours.muted, "italic 12px", 0);
    }
  }

  drawScale() {
    const most = 130 / this.scale, power = 10 ** Math.floor(Math.log10(most));
    const metres = [5, 2, 1].find((k) => k * power <= most) * power;
    Object.assign(this.pen, { textAlign: "left", font: "12px system-ui, sans-serif" });
    const text = metres >= 1000 ? `${metres / 1000} km` : `${metres} m`;
    this.write(text, 14, this.height - 27, this.data.colours.ink);
    this.pen.fillRect(14, this.height - 17, metres * this.scale, 3);
  }

  write(text, x, y, colour) {
    Object.assign(this.pen, { strokeStyle: "white", lineWidth: 3.5, fillStyle: colour });
    this.pen.strokeText(text, x, y);
    this.pen.fillText(text, x, y);
  }
}
