const part = String.raw`\.[\p{ID_Start}$_][\p{ID_Continue}$\u200c\u200d]*`;

/** Up to three dotted identifiers, then the end or one space and the default text. */
export const codePattern = new RegExp(`^(${part})(${part})?(${part})?(?: (.*))?$`, 'su');

const fullCode = new RegExp(`^(?:${part}){3}$`, 'u');

export const isFullCode = (text: string) => fullCode.test(text);
