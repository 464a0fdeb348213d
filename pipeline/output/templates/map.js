"use strict";
// Draws the report's map on a canvas. World units are metres east and south of the area's corner.

function runningSums(steps, stride = 1) {
  const values = Int32Array.from(steps);
  for (let k = stride; k < values.length; k++) values[k] += values[k - stride];
  return values;
}

function pathOf({ counts, steps }) {
  const xy = runningSums(steps, 2), path = new Path2D();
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
    Object.assign(this, { canvas, data, pen: canvas.getContext("2d"), paths: new Map() });
    this.xy = runningSums(data.points, 2);
    this.layers = { areas: true, zones: true, roads: true };
    this.scale = 0;
    new ResizeObserver(() => this.resize()).observe(canvas);
  }

  // groups: [colour, point indices] in the order of painting.
  show(plan, groups) {
    Object.assign(this, { plan, groups });
    this.redraw();
  }

  resize() {
    this.width = this.canvas.clientWidth;
    this.height = this.canvas.clientHeight;
    this.canvas.width = this.width * devicePixelRatio;
    this.canvas.height = this.height * devicePixelRatio;
    const untouched = !this.scale || this.scale === this.wholeScale;
    this.wholeScale = 0.94 * Math.min(this.width / this.data.size[0], this.height / this.data.size[1]);
    if (untouched) this.showAll();
    this.draw();
  }

  showAll() {
    this.centreOn(this.data.size.map((side) => side / 2), this.wholeScale);
  }

  centreOn([x, y], scale) {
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

  siteAt(x, y) {
    return this.plan.sites.find((site) => {
      const [sx, sy] = this.onScreen(site.at);
      return Math.hypot(sx - x, sy - y) < 12;
    });
  }

  pointAt(x, y) {
    const wx = (x - this.left) / this.scale, wy = (y - this.top) / this.scale;
    let best = -1, least = Math.max(this.data.cell / 2, 5 / this.scale);
    for (let k = 0; k < this.xy.length; k += 2) {
      const gap = Math.max(Math.abs(this.xy[k] - wx), Math.abs(this.xy[k + 1] - wy));
      if (gap <= least) [best, least] = [k / 2, gap];
    }
    return best;
  }

  redraw() {
    this.frame ||= requestAnimationFrame(() => {
      this.frame = 0;
      this.draw();
    });
  }

  draw() {
    if (!this.plan || !this.scale) return;
    const { pen, data, plan, layers } = this, colours = data.colours;
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.fillStyle = colours.outside;
    pen.fillRect(0, 0, this.width, this.height);
    this.trace(data.boundary, colours.land);
    // Minor roads would only blur a whole region, and slow it down.
    const closeUp = this.scale > 0.02 || data.minorRoads.steps.length < 60000;
    if (layers.roads && closeUp) this.trace(data.minorRoads, colours.road, 0.8);
    if (layers.zones) this.trace(data.zones, colours.zone, 0.7);
    if (layers.roads) this.trace(data.mainRoads, colours.main_road, 1);
    this.drawPeople();
    if (layers.areas) this.trace(plan.areas, colours.site, 0.9);
    this.trace(data.boundary, colours.ink, 1);
    this.trace(plan.route, "white", 5);
    this.trace(plan.route, colours.route, 2.2);
    pen.beginPath();
    pen.arc(...this.onScreen(plan.worst), 6, 0, 2 * Math.PI);
    Object.assign(pen, { strokeStyle: colours.route, lineWidth: 2 }).stroke();
    this.drawSitesAndNames();
    this.drawScale();
    this.canvas.dataset.scale = this.scale;
  }

  // Strokes lines so many pixels wide, or fills them where no width is given.
  trace(lines, colour, width) {
    if (!this.paths.has(lines)) this.paths.set(lines, pathOf(lines));
    const pen = this.pen;
    pen.save();
    pen.transform(this.scale, 0, 0, this.scale, this.left, this.top);
    Object.assign(pen, { fillStyle: colour, strokeStyle: colour, lineJoin: "round" });
    if (width) Object.assign(pen, { lineWidth: width / this.scale }).stroke(this.paths.get(lines));
    else pen.fill(this.paths.get(lines));
    pen.restore();
  }

  drawPeople() {
    const { pen, xy, scale, width, height } = this, side = Math.max(this.data.cell * scale, 1.4);
    const left = this.left - side / 2, top = this.top - side / 2;
    pen.globalAlpha = side > 8 ? 0.72 : 0.95;
    for (const [colour, points] of this.groups) {
      pen.fillStyle = colour;
      for (const k of points) {
        const x = left + xy[2 * k] * scale, y = top + xy[2 * k + 1] * scale;
        if (x > -side && y > -side && x < width && y < height) pen.fillRect(x, y, side, side);
      }
    }
    pen.globalAlpha = 1;
  }

  drawSitesAndNames() {
    const { pen, data } = this, radius = this.plan.sites.length > 60 ? 5 : 11, taken = [];
    const label = (text, x, y, colour, font) => {
      pen.font = `${font} system-ui, sans-serif`;
      const half = pen.measureText(text).width / 2 + 3;
      if (taken.some(([u, v, w]) => Math.abs(u - x) < w + half && Math.abs(v - y) < 16)) return;
      taken.push([x, y, half]);
      this.write(text, x, y, colour);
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
    for (const site of this.plan.sites) {
      const [x, y] = this.onScreen(site.at);
      label(site.label, x, y + radius + 11, data.colours.site, "bold 12px");
    }
    for (const [name, x, y, size] of this.layers.zones ? data.zoneLabels : []) {
      if (size * this.scale > 110) label(name, ...this.onScreen([x, y]), data.colours.muted, "italic 12px");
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
