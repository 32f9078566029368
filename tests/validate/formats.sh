# The tool against GDAL, PROJ and VTK, which the Python in $PYTHON must have, and on resaved files.
mkdir -p "$BUILD/validate_formats"
"$PYTHON" tests/validate/formats.py "$BUILD/faultflow" "$BUILD/validate_formats" ||
    echo "FAIL formats.py"
"$PYTHON" tests/validate/resaved.py "$BUILD/faultflow" "$BUILD/validate_formats" "$DATA" ||
    echo "FAIL resaved.py"
