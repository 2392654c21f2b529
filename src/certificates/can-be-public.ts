export const defaultDirectory = 'https://acme-v02.api.letsencrypt.org/directory';

const neverPublic = /^[^.]*$|^lcl\.|\.localhost$|\.\d+$|_/;
/** A private authority may well issue these. */
const reserved = /\.(test|example|invalid|local|internal|lan|home|arpa)$/;

export const canBePublic = (hostName: string, directory: string) =>
  !neverPublic.test(hostName) && !(directory === defaultDirectory && reserved.test(hostName));
