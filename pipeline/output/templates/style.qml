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
          {% if rule.size %}
          <data_defined_properties><Option type="Map"><Option name="type" type="QString" value="collection"/><Option name="properties" type="Map"><Option name="size" type="Map">
            <Option name="active" type="bool" value="true"/><Option name="type" type="int" value="3"/><Option name="expression" type="QString" value="{{ rule.size }}"/>
          </Option></Option></Option></data_defined_properties>
          {% endif %}
        </layer>
      </symbol>
      {% endfor %}
    </symbols>
    {% if order_by %}
    <orderby><orderByClause asc="1" nullsFirst="1">if(population > 0, {{ order_by }}, -1)</orderByClause></orderby>
    {% endif %}
  </renderer-v2>
  {% if labels %}
  <labeling type="rule-based">
    <rules key="root">
      {% for label in labels %}
      <rule key="label{{ loop.index0 }}" description="{{ label.field }}" filter="{{ label.condition }}">
        <settings>
          {# Qt 5 and Qt 6 number the weights differently; -1 is the default in both, and bold is an override. #}
          <text-style fieldName="{{ "'%s' || %s" | format(label.prefix, label.field) if label.prefix else label.field }}" isExpression="{{ 1 if label.prefix else 0 }}" allowHtml="0" fontFamily="Arial" fontSize="{{ label.size }}" fontSizeUnit="Point" fontWeight="-1" textColor="{{ label.colour }}" textOpacity="1">
            {% if label.badge %}
            <text-buffer bufferDraw="0"/>
            <background shapeDraw="1" shapeType="{{ label.badge[1] }}" shapeSizeType="1" shapeSizeX="5.4" shapeSizeY="5.4" shapeSizeUnit="MM" shapeFillColor="{{ label.badge[0] }}" shapeBorderColor="#ffffff" shapeBorderWidth="0.4" shapeBorderWidthUnit="MM" shapeOpacity="1"/>
            {% else %}
            <text-buffer bufferDraw="1" bufferSize="0.8" bufferSizeUnits="MM" bufferColor="#ffffff" bufferOpacity="0.9"/>
            {% endif %}
          </text-style>
          <placement placement="{{ label.placement }}" placementFlags="10" quadOffset="4" dist="{{ 3.2 if label.placement == 0 else 1 }}" distUnits="MM" priority="{{ label.priority }}" fitInPolygonOnly="{{ 1 if label.placement == 4 else 0 }}"/>
          <rendering drawLabels="1" scaleVisibility="{{ 1 if label.closer else 0 }}" scaleMin="0" scaleMax="{{ label.closer }}" displayAll="{{ 1 if label.badge else 0 }}" zIndex="{{ label.priority }}" obstacle="0"/>
          {% if label.bold %}
          <dd_properties><Option type="Map"><Option name="type" type="QString" value="collection"/><Option name="properties" type="Map"><Option name="Bold" type="Map">
            <Option name="active" type="bool" value="true"/><Option name="type" type="int" value="3"/><Option name="expression" type="QString" value="true"/>
          </Option></Option></Option></dd_properties>
          {% endif %}
        </settings>
      </rule>
      {% endfor %}
    </rules>
  </labeling>
  {% endif %}
  <aliases>
    {% for field, alias in aliases.items() %}
    <alias field="{{ field }}" name="{{ alias }}"/>
    {% endfor %}
  </aliases>
</qgis>
