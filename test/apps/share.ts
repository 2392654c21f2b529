// Debian keeps DokuWiki's plugins and templates here, and the throwaway machine has a /var of its own.
process.env.JSITE_SHARE = `${process.env.JSITE_SHARE ?? ''} /var/lib/dokuwiki/lib`;
