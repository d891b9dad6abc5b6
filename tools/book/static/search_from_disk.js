// Search fetches each page that it finds to show an excerpt, which browsers forbid for files on disk.
if (location.protocol === "file:") DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = false;
