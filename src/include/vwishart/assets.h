/* ---- Several assets ---- */
