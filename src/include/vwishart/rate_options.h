/* ---- Options on rates ---- */
