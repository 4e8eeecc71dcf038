// The rules of style for src that `deno lint` has none of its own for.

const MAX_FUNCTION_LINES = 70;

type Context = Deno.lint.RuleContext;
type Node = Deno.lint.Node;

/** A rule that applies to the files of src. */
function inSource(create: (context: Context) => Deno.lint.LintVisitor): Deno.lint.Rule {
  return { create: (context) => /(^|[\\/])src[\\/]/.test(context.filename) ? create(context) : {} };
}

const noCommaOperator = inSource((context) => ({
  SequenceExpression(node) {
    context.report({ node, message: "Write two statements in the place of a comma operator." });
  },
}));

const maxFunctionLines = inSource((context) => {
  function check(node: Node): void {
    const lines = context.sourceCode.getText(node).split("\n").length;
    if (lines <= MAX_FUNCTION_LINES) return;
    const message =
      `This function has ${lines} lines. Split it into some of ${MAX_FUNCTION_LINES}.`;
    context.report({ range: [node.range[0], node.range[0] + 1], message });
  }
  return { FunctionDeclaration: check, FunctionExpression: check, ArrowFunctionExpression: check };
});

const noAssignmentAsValue = inSource((context) => ({
  AssignmentExpression(node) {
    const { parent } = node;
    const isLoopStep = parent.type === "ForStatement" && parent.test !== node;
    if (parent.type === "ExpressionStatement" || isLoopStep) return;
    context.report({ node, message: "Give this assignment a statement of its own." });
  },
}));

const noLogicalStatement = inSource((context) => ({
  ExpressionStatement({ expression: node }) {
    if (node.type !== "LogicalExpression" && node.type !== "ConditionalExpression") return;
    context.report({ node, message: "Write this as an if statement." });
  },
}));

/** Built-in modules come first, then other folders from the farthest, then this one, each by name. */
function sortKeyOf(specifier: string): string {
  if (!specifier.startsWith(".")) return `0 ${specifier}`;
  const levelsUp = specifier.split("../").length - 1;
  return `${9 - levelsUp} ${specifier}`;
}

const sortedImports = inSource((context) => ({
  Program({ body }) {
    const imports = body.filter((node) => node.type === "ImportDeclaration");
    const sorted = imports.toSorted((a, b) =>
      sortKeyOf(a.source.value) < sortKeyOf(b.source.value) ? -1 : 1
    );
    const node = imports.find((each, i) => each !== sorted[i]);
    if (!node) return;
    const range: Deno.lint.Range = [imports[0].range[0], imports.at(-1)!.range[1]];
    const text = sorted.map((each) => context.sourceCode.getText(each)).join("\n");
    context.report({
      node,
      message: "Sort the imports by their paths. `deno lint --fix` does that.",
      fix: (fixer) => fixer.replaceTextRange(range, text),
    });
  },
}));

const plugin: Deno.lint.Plugin = {
  name: "style",
  rules: {
    "no-comma-operator": noCommaOperator,
    "max-function-lines": maxFunctionLines,
    "no-assignment-as-value": noAssignmentAsValue,
    "no-logical-statement": noLogicalStatement,
    "sorted-imports": sortedImports,
  },
};

export default plugin;
