// What a bundle for browsers gets in place of a module that needs Node. Nothing there calls into it.
export {};
