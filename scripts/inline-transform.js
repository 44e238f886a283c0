// Lets a kernel ask for inlining with a doc comment that ends in "@inline". AssemblyScript's own decorator is
// not valid TypeScript on a function, so the linter and the formatter could not read the kernels.
import { Node, NodeKind } from "assemblyscript";
import { Transform } from "assemblyscript/transform";

export default class InlineTransform extends Transform {
  afterParse(parser) {
    for (const source of parser.sources.filter((each) => !each.isLibrary)) {
      for (const statement of source.statements) {
        if (statement.kind !== NodeKind.FunctionDeclaration) continue;
        const { range } = statement;
        if (!/@inline\s*\*\/\s*(export\s+)?$/.test(source.text.slice(0, range.start))) continue;
        statement.decorators = [Node.createDecorator(Node.createIdentifierExpression("inline", range), null, range)];
      }
    }
  }
}
