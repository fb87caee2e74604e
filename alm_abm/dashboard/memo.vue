<template><span hidden></span></template>

<script>
// The browser tab's own storage outlives a reload and a visit to another page.
module.exports = {
  mounted() {
    let kept = "";
    try { kept = sessionStorage.getItem("alm_abm") || ""; } catch (refused) {}
    this.recall(kept);
  },
  watch: {
    memo(text) {
      try { sessionStorage.setItem("alm_abm", text); } catch (refused) {}
    },
  },
};
</script>
