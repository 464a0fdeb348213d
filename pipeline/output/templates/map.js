"use strict";
// Draws a plan's map on a canvas. World units are metres east and south of the area's corner.

const LEAST_DOT_SPACING = 5; // pixels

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
    for (const name of ["ground", "scene"]) this[name] = document.createElement("canvas");
    this.xy = positionsOf(data.points);
    this.layers = { areas: true, zones: true, roads: true, names: true, room: false };
    this.scale = 0;
    this.overlay = () => {};
    new ResizeObserver(() => this.resize()).observe(canvas);
  }

  // groups: {colour, points, least radius in pixels} in painting order; a `speck` lies on its dot.
  show(plan, groups) {
    Object.assign(this, { plan, groups });
    this.redraw();
  }

  resize(width = this.canvas.clientWidth, height = this.canvas.clientHeight) {
    Object.assign(this, { width, height });
    if (!this.width || !this.height) return;
    for (const canvas of [this.canvas, this.ground, this.scene]) {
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
    this.drawPeople();
    this.trace(data.layers.closed, `${colours.closing}33`);
    this.trace(data.layers.closed, colours.closing, 1.2);
    if (layers.areas) this.trace(plan.areas, colours.site, 0.9);
    this.trace(data.layers.boundary, colours.ink, 1);
    if (layers.room && plan.room) this.trace(plan.room, colours.room, 1.6);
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

  // Joins the people into squares of so many cells a side. The grid lies askew, since north is up.
  squares(step) {
    const { xy, data } = this, { people } = this.plan, side = step * data.cell;
    if (this.joined?.step === step && this.joined.people === people) return this.joined;
    const cos = Math.cos(data.turn) / side, sin = Math.sin(data.turn) / side, inset = 0.5 / step;
    const numbers = new Map(), of = new Int32Array(people.length), sums = [];
    people.forEach((count, k) => {
      if (!count) return;
      const x = xy[2 * k], y = xy[2 * k + 1], dx = x - xy[0], dy = y - xy[1];
      const key = Math.floor(dx * cos - dy * sin + inset) * 32768 + Math.floor(dx * sin + dy * cos + inset);
      if (!numbers.has(key)) numbers.set(key, sums.push([0, 0, 0]) - 1);
      const sum = sums[of[k] = numbers.get(key)];
      [sum[0], sum[1], sum[2]] = [sum[0] + count, sum[1] + count * x, sum[2] + count * y];
    });
    const full = Float64Array.from(sums, ([count]) => count).sort()[Math.floor(sums.length * data.dots.full)];
    return (this.joined = { step, people, of, sums, full });
  }

  // A dot's area shows the people of a square, and its colour the group that most of them are in.
  drawPeople() {
    const { pen, scale, left, top, width, height, data } = this, { people } = this.plan;
    const step = Math.ceil(LEAST_DOT_SPACING / (data.cell * scale)), { of, sums, full } = this.squares(step);
    const most = new Float64Array(sums.length), chosen = new Int32Array(sums.length);
    const counts = this.groups.map(({ points }) => {
      const inGroup = new Float64Array(sums.length);
      for (const k of points) inGroup[of[k]] += people[k];
      return inGroup;
    });
    counts.forEach((inGroup, g) => this.groups[g].speck || inGroup.forEach((count, dot) => {
      if (count > most[dot]) [most[dot], chosen[dot]] = [count, g];
    }));
    const across = Math.min(data.dots.spread * step * data.cell * scale, 36);
    this.groups.forEach(({ colour, speck, least = 0.75 }, g) => {
      pen.fillStyle = colour;
      sums.forEach(([count, east, south], dot) => {
        if (speck ? !counts[g][dot] : chosen[dot] !== g) return;
        const x = left + east / count * scale, y = top + south / count * scale;
        const radius = Math.max(least, speck ? across / 8 : across / 2 * Math.sqrt(count / full));
        if (x < -radius || y < -radius || x > width + radius || y > height + radius) return;
        if (radius < 1.3) return pen.fillRect(x - 0.9 * radius, y - 0.9 * radius, 1.8 * radius, 1.8 * radius);
        pen.beginPath();
        pen.arc(x, y, radius, 0, 2 * Math.PI);
        pen.fill();
      });
    });
  }

  drawSitesAndNames() {
    const { pen, data } = this, count = this.plan.sites.length, taken = [];
    const crowd = count * (this.wholeScale / this.scale) ** 2, radius = crowd > 400 ? 3 : crowd > 60 ? 5 : 11;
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
    pen.font = `bold ${2 * radius}px system-ui, sans-serif`;
    for (const at of this.plan.closing) this.write("×", ...this.onScreen(at), data.colours.closing);
    for (const site of this.plan.sites) {
      const [x, y] = this.onScreen(site.at);
      pen.beginPath();
      if (site.existing) pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
      else pen.arc(x, y, radius, 0, 2 * Math.PI);
      Object.assign(pen, { fillStyle: data.colours[site.existing ? "existing" : "site"] }).fill();
      Object.assign(pen, { strokeStyle: "white", lineWidth: radius > 3 ? 2 : 1 }).stroke();
      Object.assign(pen, { fillStyle: "white", font: "bold 11px system-ui, sans-serif" });
      if (radius > 5) pen.fillText(site.number, x, y + 0.5);
      taken.push([x, y, radius]);
    }
    if (!this.layers.names) return;
    for (const site of radius > 5 ? this.plan.sites : []) label(site.label, site.at, data.colours.site, "bold 12px", radius);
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
