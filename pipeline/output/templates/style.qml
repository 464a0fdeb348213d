<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology|Labeling|Fields" labelsEnabled="{{ 1 if labels else 0 }}">
  <renderer-v2 type="RuleRenderer" enableorderby="{{ 1 if order_by else 0 }}">
    <rules key="root">
      {% for rule in rules %}
      <rule key="rule{{ loop.index0 }}" symbol="{{ loop.index0 }}" label="{{ rule.label }}" filter="{{ rule.condition }}"/>
      {% endfor %}
    </rules>
    <symbols>
      {% for rule in rules %}
      <symbol name="{{ loop.index0 }}" type="{{ rule.kind }}" alpha="1" clip_to_extent="1">
        <layer class="Simple{{ rule.kind | capitalize }}" enabled="1" pass="0" locked="0">
          <Option type="Map">
            {% for name, value in rule.properties.items() %}
            <Option name="{{ name }}" type="QString" value="{{ value }}"/>
            {% endfor %}
          </Option>
        </layer>
      </symbol>
      {% endfor %}
    </symbols>
    {% if order_by %}
    <orderby><orderByClause asc="1" nullsFirst="1">if(population > 0, {{ order_by }}, -1)</orderByClause></orderby>
    {% endif %}
  </renderer-v2>
  {% if labels %}
  <labeling type="simple">
    <settings>
      <text-style fieldName="{{ labels.field }}" isExpression="0" allowHtml="0" fontFamily="Arial" fontSize="{{ labels.size }}" fontSizeUnit="Point" fontWeight="{{ 75 if labels.bold else 50 }}" textColor="{{ labels.colour }}" textOpacity="1">
        <text-buffer bufferDraw="1" bufferSize="0.8" bufferSizeUnits="MM" bufferColor="255,255,255,255" bufferOpacity="0.9"/>
      </text-style>
      <placement placement="{{ labels.placement }}" placementFlags="10" dist="{{ 2.8 if labels.placement == 0 else 1 }}" distUnits="MM" priority="{{ labels.priority }}" fitInPolygonOnly="{{ 1 if labels.placement == 4 else 0 }}"/>
      <rendering drawLabels="1" obstacle="{{ 1 if labels.placement == 0 else 0 }}"/>
    </settings>
  </labeling>
  {% endif %}
  <aliases>
    {% for field, alias in aliases.items() %}
    <alias field="{{ field }}" name="{{ alias }}"/>
    {% endfor %}
  </aliases>
</qgis>
