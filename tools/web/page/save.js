// A job as a case file for the tool, and as a C program.
import { BOX, freeName } from "./scene.js";

// Each title needs a name of its own, on one line, within quotes that it does not hold.
function sectionTitles(kind, items) {
  const taken = [];
  return items.map(({ name }) => {
    const plain = name.replace(/[\s\p{Cc}]+/gu, " ").trim()
      .replaceAll('"', "”").replaceAll("−", "-");
    const own = freeName(plain || kind, taken);
    taken.push(own);
    return /^[\w ]+$/.test(own) ? `${kind} ${own}` : `${kind} "${own}"`;
  });
}

export function caseFile({ mesh, paper, faults, wells }) {
  const section = (title, keys) =>
    `[${title}]\n${Object.entries(keys).map(([key, value]) => `${key} = ${value}\n`).join("")}`;
  const sections = (kind, items, key) => sectionTitles(kind, items).map((title, k) => section(title,
    { [key]: items[k].points.map((point) => point.join(" ")).join(", "), ...items[k].numbers }));
  return [
    "# faultflow solve scene.ini --out scene.png\n",
    section("mesh", { box: `0 0, ${BOX.join(" ")}`, ...mesh }),
    ...sections("fault", faults, "points"),
    ...sections("well", wells, "at"),
    section("boundary xmin", { pressure: 1 }),
    section("boundary xmax", { pressure: 0 }),
    ...paper ? [section("solver", { method: "published", ...paper })] : [],
  ].join("\n");
}

// Octal escapes keep out quotes, backslashes, trigraphs and all that is not ASCII.
function cString(text) {
  const escaped = (byte) => byte < 32 || byte > 126 || '"\\?'.includes(String.fromCharCode(byte))
    ? `\\${byte.toString(8).padStart(3, "0")}` : String.fromCharCode(byte);
  return `"${Array.from(new TextEncoder().encode(text), escaped).join("")}"`;
}

const cFields = (fields) => Object.entries(fields).map(([key, value]) => `.${key} = ${value}`);

function cArray(kind, items, placeFields) {
  const rows = items.map(({ name, points, numbers }) => {
    const place = cFields({ name: cString(name), ...placeFields(points.flat().join(", ")) });
    return `        {${[...place, cFields(numbers).join(", ")].join(",\n         ")}},\n`;
  });
  return rows.length ? `    const fflow_${kind} ${kind}s[] = {\n${rows.join("")}    };\n` : "";
}

export function cProgram({ mesh, paper, faults, wells }) {
  const arrays =
    cArray("fault", faults,
      (xs) => ({ shape: `{.points = (double[]){${xs}}, .point_count = 2}` })) +
    cArray("well", wells, (xs) => ({ at: `{${xs}}` }));
  const options = paper ? { method: "FFLOW_PUBLISHED", ...paper } : { estimate: 1 };
  const fields = cFields({
    box: `{.dim = 2, .upper = {${BOX.join(", ")}}}`,
    ...mesh,
    ...faults.length && { faults: "faults", fault_count: faults.length },
    ...wells.length && { wells: "wells", well_count: wells.length },
    boundaries: "sides",
    boundary_count: 2,
    options: `{${cFields(options).join(", ")}}`,
  });
  return `/* With faultflow.h beside it:  cc -O2 scene.c -lm && ./a.out */
#define FAULTFLOW_IMPLEMENTATION
#include "faultflow.h"

#include <stdio.h>

int main(void)
{
${arrays}    const fflow_boundary sides[] = {{.name = "xmin", .value = 1},
                                    {.name = "xmax", .value = 0}};
    const fflow_problem problem = {
        ${fields.join(",\n        ")},
    };
    fflow_context ctx = {0};
    fflow_solution *solution;
    if (fflow_solve(&ctx, &problem, &solution) != FFLOW_OK) {
        fprintf(stderr, "%s\\n", ctx.error.message);
        return 1;
    }
    printf("flow %.6f\\n", solution->boundaries[1].outflow);
    fflow_free(&ctx, solution);
    return 0;
}
`;
}

export function download(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
