import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Properties;
import java.util.StringJoiner;
import java.util.stream.Collectors;

/** Reads each file of a folder with Properties.load, and prints the results as a JSON list. */
public class Read {
    static String quoted(String text) {
        return text.chars()
                .mapToObj(unit -> String.format("\\u%04x", unit))
                .collect(Collectors.joining("", "\"", "\""));
    }

    public static void main(String[] arguments) throws Exception {
        StringJoiner all = new StringJoiner(",", "[", "]");
        for (Path path : Files.list(Path.of(arguments[0])).sorted().collect(Collectors.toList())) {
            Properties properties = new Properties();
            properties.load(Files.newBufferedReader(path));
            StringJoiner one = new StringJoiner(",", "{", "}");
            properties.forEach((key, value) -> one.add(quoted((String) key) + ":" + quoted((String) value)));
            all.add(one.toString());
        }
        System.out.print(all);
    }
}
