"""How large a table may be. The limits bound the time and memory that a mistaken file can take."""

MOST_BYTES = 30_000_000  # This also bounds a workbook once unpacked, where each of MOST_ROWS takes 120 bytes of XML.
MOST_ROWS = 200_000  # A testing machine logs this many in half an hour, at 100 readings a second.
SPARE_LINES = 1000  # Titles and remarks may take this many lines beyond MOST_ROWS.
MOST_LINES = 3_000_000  # This counts empty lines too. A stray cell in a sheet's last row makes a million of them.
MOST_COLUMNS = 50  # Instruments write up to twenty channels.
MOST_LINE_LENGTH = 100 * MOST_COLUMNS  # A number with all its digits and its padding takes under 30 characters.
MOST_CELL_LENGTH = 32_767  # This is Excel's own limit on the characters in a cell.
MOST_SHEETS = 250  # A series of tests with a sheet for each specimen has some dozens.
MOST_CELLS = 1_500_000  # A cell with a number takes at least 20 bytes, so no more fit into MOST_BYTES.
MOST_CURVES = 20_000  # A force map of 128 by 128 points has 16,384, and takes some hours to fit.
MOST_MAP_BYTES = 500_000_000  # A curve takes about 20 kB, and a map is read one curve at a time.
MOST_PARTS = 1000  # A workbook's archive has about ten, and a few more for each sheet or chart.
