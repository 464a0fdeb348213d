"""Zone names that must stay text."""

SCRIPT = "</script><script>document.title='$x_$'</script>"
FORMULA = "=1+1"
