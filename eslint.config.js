import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import { createNodeResolver, importX } from "eslint-plugin-import-x";
import globals from "globals";
import typescript from "typescript-eslint";

const LAYERS = `array codecs io stream compression edit readcode parity originals finding formats ops archive handles
  report serve cli`.split(/\s+/);

const importOnlyEarlierLayers = LAYERS.slice(0, -1).map((layer, position) => ({
  files: [`lib/${layer}/**/*.ts`],
  rules: {
    "no-restricted-imports": [
      "error",
      {
        patterns: [{ regex: `^(\\.\\./)+(${LAYERS.slice(position + 1).join("|")})/`, message: "It is a later layer." }],
      },
    ],
  },
}));

export default defineConfig(
  { ignores: ["dist", "build", "**/*.generated.ts"] },
  js.configs.recommended,
  { languageOptions: { globals: { ...globals.node, ...globals.browser } } },
  { files: ["spec/**"], languageOptions: { globals: globals.mocha } },
  {
    files: ["lib/**/*.ts"],
    extends: [typescript.configs.strict],
    rules: { "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }] },
  },
  {
    files: ["lib/**/*.ts"],
    ignores: ["lib/codecs/kernels/**"],
    languageOptions: { parserOptions: { projectService: true } },
    rules: { "@typescript-eslint/no-floating-promises": "error", "@typescript-eslint/no-misused-promises": "error" },
  },
  // AssemblyScript has no object literals, so a kernel's shared variables are a class's static fields.
  { files: ["lib/codecs/kernels/**"], rules: { "@typescript-eslint/no-extraneous-class": "off" } },
  importOnlyEarlierLayers,
  {
    files: ["lib/**/*.ts"],
    ignores: ["lib/codecs/kernels/**"],
    plugins: { "import-x": importX },
    settings: {
      "import-x/extensions": [".ts"],
      "import-x/resolver-next": [createNodeResolver({ extensionAlias: { ".js": [".ts"] } })],
    },
    rules: { "import-x/no-cycle": ["error", { ignoreExternal: true, includeTypes: true }] },
  },
);
