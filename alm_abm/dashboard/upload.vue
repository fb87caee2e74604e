<template>
  <div>
    <v-btn @click="$refs.files.click()">Open…</v-btn>
    <input ref="files" type="file" multiple hidden @change="send" />
  </div>
</template>

<script>
module.exports = {
  methods: {
    async send(event) {
      const files = [...event.target.files];
      const fits = files.reduce((sum, file) => sum + file.size, 0) <= this.max_bytes;
      const contents = fits ? await Promise.all(files.map((file) => file.arrayBuffer())) : [];
      event.target.value = "";
      if (files.length) this.files(files.map((file) => file.name), contents);
    },
  },
};
</script>
