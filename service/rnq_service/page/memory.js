// What outlives a reload of this tab. A browser that forbids storage merely forgets.

export function recall(name) {
  try {
    return sessionStorage.getItem(`rnq.${name}`);
  } catch {
    return null;
  }
}

/** A value of null forgets. */
export function remember(name, value) {
  try {
    if (value === null) sessionStorage.removeItem(`rnq.${name}`);
    else sessionStorage.setItem(`rnq.${name}`, value);
  } catch {
    // Nothing depends on it.
  }
}
