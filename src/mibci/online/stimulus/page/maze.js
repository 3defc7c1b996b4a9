// Draws the maze, one unit a cell.

const picture = document.getElementById("maze");
let drawn = null;

function shape(tag, attributes) {
  const element = document.createElementNS(picture.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

export function drawMaze({ plan, goal, trail }) {
  if (drawn === String(trail)) return;
  drawn = String(trail);
  const walls = plan.flatMap((row, y) => [...row].map((cell, x) => (cell === "#" ? `M${x} ${y}h1v1h-1z` : "")));
  const centre = ([row, column]) => ({ cx: column + 0.5, cy: row + 0.5 });
  picture.setAttribute("viewBox", `0 0 ${plan[0].length} ${plan.length}`);
  picture.replaceChildren(
    shape("path", { class: "wall", d: walls.join("") }),
    shape("polyline", { class: "trail", points: trail.map(centre).map(({ cx, cy }) => `${cx},${cy}`).join(" ") }),
    shape("circle", { class: "goal", r: 0.38, ...centre(goal) }),
    shape("circle", { class: "player", r: 0.28, ...centre(trail.at(-1)) }),
  );
}
