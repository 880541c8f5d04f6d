"""Files and URLs, in any form, to counts as they were published."""
