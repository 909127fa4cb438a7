import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.File;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Parameter;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import lifehedge.ApiClient;

/** Makes the calls of cases.py through the Java client, and prints the answers: Calls URL CASES. */
public final class Calls {
  private static final ApiClient CLIENT = new ApiClient();
  private static final ObjectMapper MAPPER = CLIENT.getObjectMapper();

  public static void main(String[] arguments) throws Exception {
    CLIENT.updateBaseUri(arguments[0]);
    List<Object> answers = new ArrayList<>();
    for (JsonNode call : MAPPER.readTree(new File(arguments[1]))) {
      try {
        answers.add(answer(call));
      } catch (InvocationTargetException failure) {
        answers.add(failure.getCause().toString());
      } catch (Exception failure) {
        answers.add(failure.toString());
      }
    }
    MAPPER.writeValue(System.out, answers);
  }

  private static Object answer(JsonNode call) throws Exception {
    StringBuilder apiName = new StringBuilder("lifehedge.api.");
    for (String word : call.get("tag").asText().split("\\W+")) {
      apiName.append(Character.toUpperCase(word.charAt(0))).append(word.substring(1));
    }
    Class<?> api = Class.forName(apiName + "Api");
    Method method = method(api, call);
    List<Object> values = new ArrayList<>();
    for (Parameter parameter : method.getParameters()) {
      values.add(MAPPER.convertValue(argument(call, parameter), MAPPER.constructType(parameter.getParameterizedType())));
    }
    Object answer = method.invoke(api.getConstructor(ApiClient.class).newInstance(CLIENT), values.toArray());
    if (!(answer instanceof File)) {
      return answer;
    }
    String text = Files.readString(((File) answer).toPath());
    Files.delete(((File) answer).toPath());
    if (call.get("answer_schema").isNull()) {
      return text;
    }
    List<Object> lines = new ArrayList<>();
    for (String line : text.split("\n")) {
      lines.add(MAPPER.readValue(line, Class.forName("lifehedge.model." + call.get("answer_schema").asText())));
    }
    return lines;
  }

  /** A method's name says what it sends and what it gets back, where its route offers a choice. */
  private static Method method(Class<?> api, JsonNode call) {
    String sends = call.get("files").isEmpty() ? "json" : "formdata";
    String gets = plain(call.get("accept").asText().split("[/+]")[1]);
    String pattern = plain(call.get("operation").asText()) + "(with" + sends + ")?(as" + gets + ")?";
    for (Method method : api.getMethods()) {
      if (plain(method.getName()).matches(pattern) && !List.of(method.getParameterTypes()).contains(Map.class)) {
        return method;
      }
    }
    throw new IllegalArgumentException("no method matches " + pattern);
  }

  private static JsonNode argument(JsonNode call, Parameter parameter) {
    for (JsonNode named : List.of(call.get("arguments"), call.get("files"))) {
      for (Map.Entry<String, JsonNode> field : named.properties()) {
        if (plain(field.getKey()).equals(plain(parameter.getName()))) {
          return field.getValue();
        }
      }
    }
    // The generated code takes null for an optional argument, unless that is a list.
    if (parameter.getType() == List.class) {
      return MAPPER.createArrayNode();
    }
    return parameter.getType().getSimpleName().equals(call.get("body_schema").asText()) ? call.get("body") : null;
  }

  private static String plain(String name) {
    return name.toLowerCase().replaceAll("[_-]", "");
  }
}
